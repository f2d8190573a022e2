//! The built-in devices' tables, and the models fitted to them.

mod common;

use common::checked_fit;
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;
use wavetank_ident::{DryBody, RadiationFit};
use wavetank_plant::hydro::RadiationTable;
use wavetank_plant::linalg::complex;

/// A device's table, and the first coordinate's excitation in each row.
fn read(device: &str, size: usize) -> (RadiationTable, Vec<Complex64>) {
    let text = std::fs::read_to_string(format!("../scenarios/devices/{device}/hydrodynamics.csv")).unwrap();
    let lines = text.lines().filter(|line| !line.starts_with('#')).skip(1);
    let mut rows: Vec<Vec<f64>> =
        lines.map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
    let matrix = |row: &[f64], index: usize| {
        DMatrix::from_row_slice(size, size, &row[1 + index * size * size..][..size * size])
    };
    let table = RadiationTable {
        infinite_added_mass: rows.pop().map(|row| matrix(&row, 0)),
        omega: rows.iter().map(|row| row[0]).collect(),
        added_mass: rows.iter().map(|row| matrix(row, 0)).collect(),
        damping: rows.iter().map(|row| matrix(row, 1)).collect(),
    };
    let first = 1 + 2 * size * size;
    (table, rows.iter().map(|row| Complex64::new(row[first], row[first + 1])).collect())
}

fn wavestar() -> DryBody {
    let [mass, damping, stiffness] = [1.04, 1.8, 92.33].map(|value| DMatrix::from_element(1, 1, value));
    DryBody { mass, damping, stiffness }
}

/// `B + jw A` at one row, by the table and by the fit.
fn impedances(table: &RadiationTable, fit: &RadiationFit, row: usize) -> [DMatrix<Complex64>; 2] {
    let s = Complex64::new(0.0, table.omega[row]);
    [
        complex(&table.damping[row]) + complex(&table.added_mass[row]) * s,
        fit.system.response(s.im).unwrap() + complex(&fit.infinite_added_mass) * s,
    ]
}

#[test]
fn the_wavestars_table_and_fit_match_wamit() {
    // The WECCCOMP competition's WAMIT run about the pivot: omega, added inertia, damping,
    // excitation and its phase in degrees.
    let wamit = [
        [2.0, 0.873, 0.422, 210.2, 3.0],
        [3.4, 0.817, 0.819, 189.6, 8.1],
        [4.4, 0.782, 1.205, 171.4, 13.2],
        [6.4, 0.678, 2.157, 142.6, 32.1],
        [8.0, 0.578, 2.779, 132.9, 48.7],
        [10.0, 0.467, 3.109, 116.3, 67.4],
    ];
    let assert_close =
        |ours: f64, theirs: f64| assert!((ours / theirs - 1.0).abs() < 0.025, "{ours} {theirs}");
    let (table, excitation) = read("wavestar", 1);
    let fit = checked_fit(&table, &wavestar());
    assert!(fit.system.order() <= 8 && fit.error.largest.error < 0.01 && fit.warnings.is_empty());
    assert_close(fit.infinite_added_mass[0], 0.4805);
    for [omega, added_inertia, damping, force, phase] in wamit {
        let row = table.omega.iter().position(|&other| other == omega).unwrap();
        for impedance in impedances(&table, &fit, row) {
            assert_close(impedance[0].re, damping);
            assert_close(impedance[0].im / omega, added_inertia);
        }
        assert_close(excitation[row].norm(), force);
        assert!((excitation[row].arg().to_degrees() - phase).abs() < 1.5);
    }
}

#[test]
fn the_wavestars_infinite_frequency_inertia_can_be_recovered_from_a_short_table() {
    let (mut table, _) = read("wavestar", 1);
    let stated = table.infinite_added_mass.take().unwrap()[0];
    let rows = table.omega.partition_point(|&omega| omega <= 25.0);
    table.omega.truncate(rows);
    table.added_mass.truncate(rows);
    table.damping.truncate(rows);
    assert!(table.added_mass[rows - 1][0] < 0.9 * stated);
    let recovered = checked_fit(&table, &wavestar()).infinite_added_mass[0];
    assert!((recovered / stated - 1.0).abs() < 0.03, "{recovered} {stated}");
}

#[test]
fn the_barge_moves_under_the_fit_as_under_the_table() {
    // As tools/hydrodynamics/barge.py computes them.
    #[rustfmt::skip]
    let mass = DMatrix::from_row_slice(5, 5, &[
        51.24, 0.0, -2.3712, 0.0, 0.0,
        0.0, 51.24, -4.44, 6.88, 10.6,
        -2.3712, -4.44, 19.712107, 5.0634667, -9.2093333,
        0.0, 6.88, 5.0634667, 3.8250667, 0.0,
        0.0, 10.6, -9.2093333, 0.0, 7.3013333,
    ]);
    #[rustfmt::skip]
    let stiffness = DMatrix::from_row_slice(5, 5, &[
        0.2, 0.0, 0.0, 0.0, 0.0,
        0.0, 8240.4, -871.128, 1349.856, 2079.72,
        0.0, -871.128, 3637.297845, 986.91216, -1798.6962,
        0.0, 1349.856, 986.91216, 743.93808, 0.0,
        0.0, 2079.72, -1798.6962, 0.0, 1424.3466,
    ]);
    let viscous = DMatrix::from_diagonal(&DVector::from_row_slice(&[0.5, 5.0, 1.0, 1.0, 1.0]));

    let (table, _) = read("hinge-barge", 5);
    let fit = checked_fit(
        &table,
        &DryBody { mass: mass.clone(), damping: viscous.clone(), stiffness: stiffness.clone() },
    );
    assert!(fit.error.largest.error < 0.03, "{}", fit.error);
    // Only the resonance of the mooring, next to the table's first row, is over 2% off.
    assert!(fit.error.largest.omega < 0.07 && fit.warnings.len() <= 1, "{:?}", fit.warnings);
    for (row, &omega) in table.omega.iter().enumerate() {
        let body = viscous.zip_map(&(&mass * omega - &stiffness / omega), Complex64::new);
        let [exact, fitted] =
            impedances(&table, &fit, row).map(|water| (water + &body).try_inverse().unwrap());
        let scale = exact.map_diagonal(|entry| entry.norm().sqrt());
        let error = (fitted - &exact).map(|entry| entry.norm()).component_div(&(&scale * scale.transpose()));
        assert!(error.max() < 0.025, "{} at {omega} rad/s", error.max());
    }
}
