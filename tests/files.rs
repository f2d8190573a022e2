//! Every reader gives the clean file's result, however the file was saved.

use wavetank_scenarios::scenario::Scenario;

use crate::support::bem::Heaver;
use crate::support::{Lab, assert_says};

pub const ARCHIVE: &str = "#YY  MM DD hh mm .1000 .1500 .2000\n2018 01 01 00 40 0.50 1.25 0.25\n2018 01 01 01 40 999.00 999.00 999.00\n";
pub const REAL_TIME: &str =
    "#YY  MM DD hh mm Sep_Freq  < spec_1 (freq_1) spec_2 (freq_2) spec_3 (freq_3) ... >
2018 01 01 01 40 9.999 MM (0.100) MM (0.150) MM (0.200)
2018 01 01 00 40 0.120 0.500 (0.100) 1.250 (0.150) 0.250 (0.200)\n";
pub const DBC: &str = "VERSION \"\"\nNS_ :\nBS_:\nBU_: Drive Board\nBO_ 16 Encoder: 4 Drive
 SG_ Angle : 0|16@1- (0.01,0) [0|0] \"deg\" Board\n SG_ Tick : 16|4@1+ (1,0) [0|0] \"\" Board\nBO_ 32 Demand: 3 Board
 SG_ Torque : 0|16@1- (0.001,0) [0|0] \"Nm\" Drive\n SG_ Tick : 16|4@1+ (1,0) [0|0] \"\" Drive\nCM_ \"At 20 °C\";\n";
pub const MAPPING: &str = "[can]\ndbc = 'drive.dbc'\nsend.Encoder = { Angle = 'arm.position', Tick = 'step' }
receive.Demand = { Torque = 'arm.pto', Tick = 'step' }\n";

const START: &str = "device = 'wavestar'\nduration = 2.0\nstep = 0.01\n";
const ELEVATION: &str = "time,eta\n0.0,0.0\n0.5,1.5E-2\n1.0,0.0\n1.5,-0.01\n2.0,0.0\n";

type Saving = (&'static str, fn(&str) -> Vec<u8>);

/// Ways that apply to any text.
const ENCODINGS: [Saving; 7] = [
    ("a byte-order mark", |text| format!("\u{feff}{text}").into()),
    ("UTF-16", |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
    ("a code page", |text| text.chars().map(|c| c as u8).collect()),
    ("CR LF and empty rows", |text| text.replace('\n', "\r\n\r\n").into()),
    ("CR", |text| text.replace('\n', "\r").into()),
    ("tabs", |text| text.replace(' ', "\t").into()),
    ("gzip", |text| {
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        std::io::Write::write_all(&mut gzip, text.as_bytes()).unwrap();
        gzip.finish().unwrap()
    }),
];
const CAPITALS: Saving = ("capitals", |text| text.to_uppercase().into());
/// Ways that apply to numbers in rows.
const LAYOUTS: [Saving; 4] = [
    CAPITALS,
    ("a title", |text| format!("Essai à Nantes\n\n{text}").into()),
    ("Fortran exponents", |text| text.replace("E-", "D-").replace("E0", "D+00").into()),
    ("semicolons and decimal commas", |text| {
        let row = |line: &str| {
            let is_table =
                line.starts_with(|c: char| c.is_ascii_digit() || "#tf".contains(c)) && !line.contains('!');
            if is_table {
                line.replace([',', ' '], ";").replace('.', ",") + "\n"
            } else {
                format!("{line}\n")
            }
        };
        text.lines().map(row).collect::<String>().into()
    }),
];

/// Asserts that `result` is the same for each way of saving the file `name`.
#[track_caller]
fn assert_alike(lab: &Lab, name: &str, more: &[Saving], result: impl Fn() -> String) {
    let (clean, expected) = (lab.read(name), result());
    for (way, save) in ENCODINGS.iter().chain(more) {
        println!("{name} with {way}");
        lab.write(name, save(&clean));
        assert_eq!(result(), expected, "{name} with {way}");
    }
    lab.write(name, clean);
}

fn metrics(lab: &Lab, scenario: &str) -> String {
    lab.wavetank(&["run", scenario, "--json"]).json()["metrics"].to_string()
}

#[test]
fn scenarios_and_devices() {
    let lab = Lab::new();
    lab.write(
        "mes essais/bouée.toml",
        lab.wavetank(&["new", "point-absorber", "--device"]).stdout.replace(|c| c > 'ÿ', "?"),
    );
    let scenario = "mes essais/à 20 °C.toml";
    lab.write(
        scenario,
        "device = 'bouée.toml'\nduration = 2.0\n[sea]\nkind = 'regular'\nheight = 0.05\nperiod = 1.25\n",
    );
    let capitals: Saving =
        ("capitals", |text| text.to_uppercase().replace("BOUÉE.TOML", "bouée.toml").into());
    assert_alike(&lab, scenario, &[capitals], || metrics(&lab, scenario));
    assert_alike(&lab, "mes essais/bouée.toml", &[], || metrics(&lab, scenario));
}

#[test]
fn spectra_and_elevations() {
    let lab = Lab::new();
    let buoy = "kind = 'spectrum', scale = 20, hour = '2018-01-01 00'";
    for (content, keys) in [
        (ELEVATION, "kind = 'elevation'"),
        ("f,S\n0.5,1.0E-4\n0.7,2.0E-4\n0.9,1.0E-4\n", "kind = 'spectrum', unit = 'Hz'"),
        (ARCHIVE, buoy),
        (REAL_TIME, buoy),
    ] {
        lab.write("houle/relevé 1.txt", content);
        lab.write("scenario.toml", format!("{START}sea = {{ file = 'houle\\relevé 1.txt', {keys} }}"));
        assert_alike(&lab, "houle/relevé 1.txt", &LAYOUTS, || metrics(&lab, "scenario.toml"));
    }
}

#[test]
fn headings_find_the_columns_and_their_units() {
    let lab = Lab::new();
    lab.write("scenario.toml", format!("{START}sea = {{ kind = 'elevation', file = 'sea.csv' }}"));
    let results =
        [ELEVATION, "gauge eta time\n[V] [m] [ms]\n7 0 0\n7 0.015 500\n7 0 1000\n7 -0.01 1500\n7 0 2000"]
            .map(|content| {
                lab.write("sea.csv", content);
                metrics(&lab, "scenario.toml")
            });
    assert_eq!(results[0], results[1]);
}

#[test]
fn ndbcs_layouts_agree_and_a_missing_hour_is_refused() {
    let lab = Lab::new();
    let sea = |hour| {
        format!(
            "{START}sea = {{ kind = 'spectrum', file = 'buoy.txt', scale = 20, hour = '2018-01-01 {hour}' }}"
        )
    };
    let before_2005 = ARCHIVE.replace("#YY ", "YYYY").replace(" mm", "").replace(" 40", "");
    let results = [ARCHIVE, REAL_TIME, &before_2005].map(|content| {
        lab.write("buoy.txt", content);
        assert_says(&lab.refusal(&sea("01")), &["did not measure", "buoy.txt:"]);
        lab.run(&sea("00"), &[]).trace.text
    });
    assert!(results.iter().all(|trace| *trace == results[0]));
}

#[test]
fn dbc_files() {
    let lab = Lab::new();
    lab.write("drive.dbc", DBC);
    lab.write("scenario.toml", format!("{START}{MAPPING}"));
    assert_alike(&lab, "drive.dbc", &[], || {
        let scenario = Scenario::load(&lab.path("scenario.toml").display().to_string(), &[]).unwrap();
        format!("{:?}", scenario.can.unwrap().layout)
    });
}

#[test]
fn bem_text() {
    let lab = Lab::new();
    let heaver = Heaver::new(0.5, 4.0, 50.0, |s| 100.0 * s / (s * s + 2.0 * s + 4.0));
    let entries = heaver.write(&lab);
    for (name, _) in heaver.files() {
        let entry = entries.iter().find(|entry| name.starts_with(&entry[..4])).unwrap();
        assert_alike(&lab, name, &LAYOUTS, || {
            lab.wavetank(&["import", entry, "--dofs", "heave", "--out", "body.toml", "--force"]).succeeded();
            lab.read("body.toml") + &lab.read("body-hydrodynamics.csv")
        });
    }
}
