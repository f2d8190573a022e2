//! The one table of units: how users' files spell them, and their size in SI.

use std::f64::consts::{PI, TAU};

/// The SI unit, the size in it, and the spellings, without the punctuation that [`Unit::parse`] drops.
const UNITS: &[(&str, f64, &str)] = &[
    ("s", 1.0, "s sec secs second seconds"),
    ("s", 1e-3, "ms msec millisecond milliseconds"),
    ("s", 1e-6, "us usec microsecond microseconds"),
    ("s", 1e-9, "ns nanosecond nanoseconds"),
    ("s", 60.0, "min minutes"),
    ("m", 1.0, "m meter meters metre metres"),
    ("m", 1e-2, "cm centimeter centimeters centimetre centimetres"),
    ("m", 1e-3, "mm millimeter millimeters millimetre millimetres"),
    ("m", 1e-6, "um micron microns"),
    ("m", 0.0254, "in inch inches"),
    ("m", 0.3048, "ft feet"),
    ("rad", 1.0, "rad radian radians"),
    ("rad", 1e-3, "mrad"),
    ("rad", PI / 180.0, "deg degs degree degrees"),
    ("rad", TAU, "rev revs turn turns"),
    ("rad/s", TAU / 60.0, "rpm 1/min"),
    ("rad/s", TAU, "rps"),
    ("m/s^2", 9.80665, "g"),
    ("N", 1.0, "N newton newtons"),
    ("N", 1e3, "kN kilonewton kilonewtons"),
    ("N", 4.448_221_615_260_5, "lbf"),
    ("N", 9.80665, "kgf"),
    ("N", 1e-3, "mN"),
    ("N", 1e6, "MN"),
    ("N m", 1.0, "Nm"),
    ("N m", 1e3, "kNm"),
    ("N m", 1e-2, "Ncm"),
    ("N m", 1e-3, "mNm Nmm"),
    ("N m", 1e6, "MNm"),
    ("Pa", 1.0, "Pa"),
    ("Pa", 1e2, "hPa mbar"),
    ("Pa", 1e3, "kPa"),
    ("Pa", 1e5, "bar"),
    ("Pa", 6_894.757_293_168, "psi"),
    ("Hz", 1.0, "Hz hertz"),
    ("Hz", 1e3, "kHz"),
    ("1/s", 1.0, "1/s"),
    ("m^2/Hz", 1.0, "m2/Hz m2Hz1"),
    ("m^2/Hz", 1e-4, "cm2/Hz"),
    ("m^2/Hz", 1e-6, "mm2/Hz"),
    ("m^2/Hz", 0.092_903_04, "ft2/Hz"),
    ("m^2 s", 1e-4, "cm2s"),
    ("m^2 s", 1e-6, "mm2s"),
    ("m^2 s/rad", 1e-4, "cm2s/rad"),
    ("m^2 s/rad", 1e-6, "mm2s/rad"),
    ("m^2 s/rad", 1.0, "m2s/rad m2sec/rad m2srad1 m2/rad/s"),
    ("m^2 s", 1.0, "m2s m2sec"),
];

/// Likewise for the endings that make a unit a rate. `s1` is what is left of `s^-1`.
const RATES: [(&str, f64, &str); 3] =
    [("/s^2", 1.0, "/s/s /s2 /sec2"), ("/s", 1.0, "/s /sec /second s1"), ("/s", 1.0 / 60.0, "/min")];

/// A unit that a file states.
#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    /// The SI unit of the same quantity, such as `m/s^2` or `N m`.
    pub si: String,
    /// How many of those it is.
    pub size: f64,
}

impl Unit {
    /// The unit that `text` spells. Letter case matters only where it tells two apart, as in mN and MN.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.replace([' ', '^', '*', '.', '·', '⋅', '-', '(', ')', '{', '}'], "");
        let text = text.replace('²', "2").replace(['µ', 'μ'], "u").replace(['°', 'º'], "deg");
        Self::find(&text).or_else(|| {
            RATES.iter().find_map(|(rate, per, endings)| {
                let ending = endings.split(' ').find(|ending| text.to_ascii_lowercase().ends_with(ending))?;
                let base = Self::find(&text[..text.len() - ending.len()])?;
                Some(Self { si: (base.si + rate).replace("/s/s", "/s^2"), size: base.size * per })
            })
        })
    }

    /// The size of the unit that `text` spells, if it measures the same as one of the SI units `among`.
    pub fn size_among(text: &str, among: &[&str]) -> Option<f64> {
        Self::parse(text).filter(|unit| among.contains(&&*unit.si)).map(|unit| unit.size)
    }

    /// The spellings that [`Unit::size_among`] takes, one for each size, for a message.
    pub fn choices(among: &[&str]) -> String {
        let rows = UNITS.iter().filter(|row| among.contains(&row.0));
        rows.filter_map(|row| row.2.split(' ').next()).collect::<Vec<_>>().join(", ")
    }

    fn find(text: &str) -> Option<Self> {
        [str::eq, str::eq_ignore_ascii_case].into_iter().find_map(|is_same| {
            let mut rows = UNITS.iter().filter(|row| row.2.split(' ').any(|name| is_same(name, text)));
            let row = rows.next().filter(|_| rows.next().is_none())?;
            Some(Self { si: row.0.to_owned(), size: row.1 })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every spelling that the first release took in a DBC file, a record, a sea's file or a spectrum.
    #[test]
    fn every_released_spelling_keeps_its_size() {
        let expected = "s|sec|secs|Seconds=1 s; ms|MS=1e-3 s; us|µs=1e-6 s; ns=1e-9 s; min=60 s; \
            m|M|meter|meters|metre|metres=1 m; cm=0.01 m; mm|MM=1e-3 m; um|µm|μm=1e-6 m; in|inch=0.0254 m; \
            m/s|m/sec=1 m/s; cm/s=0.01 m/s; mm/s|MM/S=1e-3 m/s; m/min=0.01666667 m/s; g=9.80665 m/s^2; \
            m/s^2|m/s/s|m/s²|m/sec2=1 m/s^2; rad|radian|radians=1 rad; mrad=1e-3 rad; \
            deg|degree|Degrees|°|º=0.01745329 rad; rev|revs|turn|turns=6.283185 rad; \
            rad/s|rad/sec|rad s^-1=1 rad/s; deg/s|°/s=0.01745329 rad/s; rps|rev/s=6.283185 rad/s; \
            rpm|RPM|1/min|rev/min=0.1047198 rad/s; °/s²=0.01745329 rad/s^2; rpm/s=0.1047198 rad/s^2; \
            N|n=1 N; kN|kn|KN=1e3 N; mN=1e-3 N; MN=1e6 N; kn/s=1e3 N/s; Nm|nm|n m|N-m|N·m|N⋅m|N*m|N.m=1 N m; \
            kNm|knm|kn m=1e3 N m; Ncm=0.01 N m; mN m|Nmm=1e-3 N m; MNm=1e6 N m; Pa=1 Pa; hPa|mbar=100 Pa; \
            kPa=1e3 Pa; bar=1e5 Pa; psi=6894.757 Pa; hz|Hertz=1 Hz; 1/s=1 1/s; m²/Hz|m^2 hz^{-1}=1 m^2/Hz; \
            m2 s|m2.sec=1 m^2 s; m2s/rad|m2 sec/rad|m2 s rad-1|m^2/(rad/s)=1 m^2 s/rad";
        for (spellings, meaning) in expected.split("; ").map(|row| row.split_once('=').unwrap()) {
            let (size, si) = meaning.split_once(' ').unwrap();
            for text in spellings.split('|') {
                let found = Unit::size_among(text, &[si]).expect(text);
                assert!((found / size.parse::<f64>().unwrap() - 1.0).abs() < 1e-6, "{text}");
            }
        }
        assert_eq!(["", "counts", "mn", "degK"].map(Unit::parse), [None, None, None, None]);
    }
}
