use super::*;
use crate::{Result, Source, Text};

fn parse(content: &str) -> Result<Columns> {
    Columns::parse(Text::new(Source::named("wave.csv"), content))
}

#[test]
fn every_layout_gives_the_same_numbers() {
    for content in [
        "0,1.5\n0.5,-2\n",
        "0, 1.5\n0.5, -2",
        "0 1.5\n\n  0.5   -2\n# end\n",
        "0 : 1.5\n0.5 : -2\n",
        "Run 7, 2024\ntime;eta\n0;1,5\n;\n0,5;-2;\n",
        "0\t1,5\n0,5\t-2\n",
        "0 1,5\n0,5 -2\n",
        "\"0\",\"1,5\"\n\"0,5\",\"-2\"\n",
        "0.0D0 0.15D+01\n5.0d-1 -2.0E0\n",
    ] {
        let columns = parse(content).unwrap();
        assert_eq!([columns.raw(0), columns.raw(1)], [[0.0, 0.5], [1.5, -2.0]], "{content}");
    }
}

#[test]
fn a_logger_may_leave_cells_empty_but_not_cut_a_row_short() {
    let read = |content| Columns::of_text(Text::new(Source::named("log.csv"), content));
    for content in
        ["t,a,b\n0,1,\n1,,2\n", "t,a,b,note\n0,1,,ok\n1,,2,\"a, b.\"\n", "t\ta\tb\n0\t1\t\n1\tNA\t2\n"]
    {
        let columns = read(content).unwrap();
        assert_eq!(format!("{:?}", [columns.raw(1), columns.raw(2)]), "[[1.0, NaN], [NaN, 2.0]]");
    }
    assert!(read("t,a,b\n0,1,2\n1,2").is_err());
}

#[test]
fn a_loggers_dates_and_notes_matter_only_where_they_are_used() {
    let content = "date,t,a,note\n2024-05-01,0,1,\n2024-05-01,1,2,\n2024-05-01,2,3,wet\n";
    let columns = Columns::of_text(Text::new(Source::named("log.csv"), content)).unwrap();
    assert_eq!((columns.raw(2), columns.check_numeric(2).is_ok()), (&[1.0, 2.0, 3.0][..], true));
    assert!(columns.check_numeric(3).unwrap_err().to_string().contains("log.csv:4:16"));
}

#[test]
fn headings_give_names_and_units() {
    for content in [
        "Time [s],Eta (mm)\n0,1\n",
        "title\nTime,Eta\ns,mm\n0,1\n",
        "# Time [s] Eta [mm]\n0 1\n",
        "time [s] eta [mm]\n# gauge 3\n0 1\n",
        "time [s]   eta [mm]\n-----  -----\n0 1\n",
        "time [s]  eta [mm]\n0\t1\n",
        "Elapsed time (s) eta (mm)\n0 1\n",
        "time,eta\n,mm\n0,1\n",
        "time,eta\nsecs,mm\nSmp,Avg\n0,1\n",
        "time_s,eta_mm\n0,1\n",
        "t/s,eta/mm\n0,1\n",
    ] {
        let columns = parse(content).unwrap();
        assert_eq!((columns.headed(&["eta"]).next(), columns.unit(1)), (Some(1), Some("mm")), "{content}");
    }
}

#[test]
fn a_title_with_brackets_is_not_taken_for_the_headings() {
    let columns = parse("Run 7 (final), 2024\ntime,eta\n0,1\n").unwrap();
    assert_eq!((columns.find("eta").unwrap(), columns.unit(0)), (1, None));
}

#[test]
fn a_dash_in_a_row_of_units_states_none() {
    let columns = parse("time,eta\n-,-\n0,1\n").unwrap();
    assert_eq!((columns.find("eta").unwrap(), columns.unit(0)), (1, None));
}

#[test]
fn damage_is_named_with_its_line() {
    for (content, expected) in [
        ("t,x\n0,1\n1,oops\n", "wave.csv:3:3"),
        ("0,oops\n1,2\n", "wave.csv:1:3"),
        ("t,x\nn/a,1\n1,2\n", "wave.csv:2:1"),
        ("0,1\n#DIV/0!,2\n", "`#DIV/0!` is not a number"),
        ("O.0,0.5\n1,2\n", "first row of the table"),
        ("0,1\n1\n", "this row has 1 values"),
        ("0\t1,234\n0.5\t2\n", "both points and commas"),
        ("Elevations (mm) at the third gauge, filtered, in order\n0,1\n", "which column"),
        ("nothing here\n", "no rows of numbers"),
    ] {
        let message = parse(content).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_mat_files_longest_arrays_are_its_table_with_time_first() {
    let mut bytes = crate::mat_header();
    for (name, values) in [("heave", &[0.5, -2.0][..]), ("rate", &[10.0]), ("Time", &[0.0, 0.1])] {
        bytes.extend(crate::mat_column_head(name, values.len()).unwrap());
        bytes.extend(values.iter().flat_map(|value: &f64| value.to_le_bytes()));
    }
    let columns = Columns::of_bytes(&Source::named("run.mat"), bytes).unwrap().longest();
    assert_eq!((columns.width(), columns.name(0), columns.raw(1)), (2, "Time", &[0.5, -2.0][..]));
}

#[test]
fn a_matrix_runs_along_its_longer_side() {
    for (shape, values) in [([3, 2], [0, 1, 2, 7, 8, 9]), ([2, 3], [0, 7, 1, 8, 2, 9])] {
        // Version 4, with a byte for each number.
        let head = [50, shape[0], shape[1], 0, 2].map(u32::to_le_bytes).concat();
        let columns =
            Columns::of_bytes(&Source::named("run.mat"), [&head[..], b"a\0", &values].concat()).unwrap();
        assert_eq!([columns.raw(0), columns.raw(1)], [[0.0, 1.0, 2.0], [7.0, 8.0, 9.0]]);
    }
}
