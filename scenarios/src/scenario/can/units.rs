//! The units that DBC files use, in terms of ours.

use std::f64::consts::{PI, TAU};

/// Each spelling is as [`normal`] gives it.
const UNITS: &[(&str, f64, &[&str])] = &[
    ("m", 1.0, &["m", "meter", "meters", "metre", "metres"]),
    ("m", 1e-2, &["cm"]),
    ("m", 1e-3, &["mm"]),
    ("m", 1e-6, &["um"]),
    ("m", 0.0254, &["in", "inch"]),
    ("rad", 1.0, &["rad", "radian", "radians"]),
    ("rad", 1e-3, &["mrad"]),
    ("rad", PI / 180.0, &["deg", "degree", "degrees"]),
    ("rad", TAU, &["rev", "revs", "turn", "turns"]),
    ("rad/s", TAU / 60.0, &["rpm", "RPM", "1/min"]),
    ("rad/s", TAU, &["rps"]),
    ("m/s^2", 9.80665, &["g"]),
    ("N", 1.0, &["N"]),
    ("N", 1e3, &["kN"]),
    ("N", 1e-3, &["mN"]),
    ("N", 1e6, &["MN"]),
    ("N m", 1.0, &["Nm", "N-m"]),
    ("N m", 1e3, &["kNm"]),
    ("N m", 1e-2, &["Ncm"]),
    ("N m", 1e-3, &["mNm", "Nmm"]),
    ("N m", 1e6, &["MNm"]),
    ("Pa", 1.0, &["Pa"]),
    ("Pa", 1e2, &["hPa", "mbar"]),
    ("Pa", 1e3, &["kPa"]),
    ("Pa", 1e5, &["bar"]),
    ("Pa", 6_894.757_293_168, &["psi"]),
];

/// What may follow a length or an angle, what that adds to our unit, and its size in it.
const RATES: [(&str, &str, f64); 6] = [
    ("/s/s", "/s^2", 1.0),
    ("/s2", "/s^2", 1.0),
    ("/sec2", "/s^2", 1.0),
    ("/s", "/s", 1.0),
    ("/sec", "/s", 1.0),
    ("/min", "/s", 1.0 / 60.0),
];

fn normal(unit: &str) -> String {
    unit.replace([' ', '^', '*', '.', '·', '⋅'], "")
        .replace('²', "2")
        .replace(['µ', 'μ'], "u")
        .replace(['°', 'º'], "deg")
}

/// Our unit for the same kind of quantity, and how many of those this one is.
pub fn in_si(unit: &str) -> Option<(String, f64)> {
    let find =
        |unit: &str| UNITS.iter().find(|row| row.2.contains(&unit)).map(|row| (row.0.to_owned(), row.1));
    let unit = normal(unit);
    find(&unit).or_else(|| {
        RATES.iter().find_map(|(ending, ours, per)| {
            let (base, size) = find(unit.strip_suffix(ending)?)?;
            Some((base + ours, size * per))
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_come_to_our_units() {
        for (theirs, ours, size) in [
            ("rev/s", "rad/s", TAU),
            ("rev/min", "rad/s", TAU / 60.0),
            ("°/s²", "rad/s^2", PI / 180.0),
            ("mm/s/s", "m/s^2", 1e-3),
            ("m/s^2", "m/s^2", 1.0),
            ("N·m", "N m", 1.0),
            ("mN m", "N m", 1e-3),
            ("µm", "m", 1e-6),
        ] {
            let (unit, found) = in_si(theirs).unwrap();
            assert!(unit == ours && (found / size - 1.0).abs() < 1e-15, "{theirs}");
        }
        assert_eq!(["", "counts", "nm", "degK"].map(in_si), [None, None, None, None]);
    }
}
