//! What the manual says of each key, in tables whose first heading is "Key of `[TABLE]`" or "Top-level key".

/// A key's path, where a part in capitals stands for any name, and its description.
pub type Row = (Vec<String>, String);

pub fn rows(manual: &str) -> Vec<Row> {
    let lines: Vec<Vec<&str>> =
        manual.lines().map(|line| line.split('|').skip(1).map(str::trim).collect()).collect();
    let mut rows = Vec::new();
    for table in lines.split(Vec::is_empty).filter(|table| table.len() > 2) {
        let heading = &table[0];
        let Some(parent) = heading[0].strip_prefix("Key of").or(heading[0].strip_prefix("Top-level key"))
        else {
            continue;
        };
        for cells in &table[2..] {
            let cell = |name| {
                Some(*cells.get(heading.iter().position(|heading| *heading == name)?)?)
                    .filter(|cell| !cell.is_empty())
            };
            let default = cell("Default").map_or(String::new(), |default| format!("\n\nDefault: {default}"));
            let text = without_links(&format!("{}{default}", cell("Meaning").unwrap_or_default()));
            for key in cells[0].split('`').skip(1).step_by(2) {
                let parts = [parent, key].into_iter().flat_map(|path| path.split([' ', '`', '[', ']', '.']));
                rows.push((parts.filter(|part| !part.is_empty()).map(str::to_owned).collect(), text.clone()));
            }
        }
    }
    rows
}

fn without_links(text: &str) -> String {
    let Some((before, after)) = text.split_once("](") else { return text.to_owned() };
    let (outside, words) = before.split_at(before.rfind(" [").unwrap_or(0));
    format!(
        "{outside}{}{}",
        words.replacen('[', "", 1),
        without_links(after.split_once(')').map_or(after, |parts| parts.1))
    )
}

/// The rows of the key at `path`. A row for `drag.NAME` describes `drag` too, unless that has its own.
pub fn describe(rows: &[Row], path: &[&str]) -> Option<String> {
    let same = |(part, key): (&String, &&str)| part == key || part.chars().all(|c| c.is_ascii_uppercase());
    [path, &[path, &["NAME"]].concat()].into_iter().find_map(|path| {
        let rows = rows.iter().filter(|row| row.0.len() == path.len() && row.0.iter().zip(path).all(same));
        rows.map(|row| row.1.clone()).reduce(|all, next| format!("{all}\n\n{next}"))
    })
}
