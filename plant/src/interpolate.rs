//! Reading between the rows of a table.

use std::ops::{Add, Mul};

/// Straight lines between the points, and zero outside them. `x` must rise.
pub fn linear(x: &[f64], y: &[f64], at: f64) -> f64 {
    match x.partition_point(|&point| point <= at) {
        0 => 0.0,
        after if after == x.len() => {
            if at == x[after - 1] {
                y[after - 1]
            } else {
                0.0
            }
        }
        after => {
            let share = (at - x[after - 1]) / (x[after] - x[after - 1]);
            y[after - 1] + share * (y[after] - y[after - 1])
        }
    }
}

/// The cubic through the four nearest points, and the end values outside them. `x` must rise.
pub fn cubic<T: Default + Add<Output = T> + Mul<f64, Output = T>>(
    x: &[f64],
    y: impl Fn(usize) -> T,
    at: f64,
) -> T {
    let at = at.clamp(x[0], x[x.len() - 1]);
    let first = x.partition_point(|&point| point <= at).saturating_sub(2).min(x.len().saturating_sub(4));
    let points = first..(first + 4).min(x.len());
    points.clone().fold(T::default(), |sum, point| {
        let others = points.clone().filter(|&other| other != point);
        sum + y(point) * others.map(|other| (at - x[other]) / (x[point] - x[other])).product::<f64>()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_is_reproduced_on_uneven_points() {
        let x = [0.0, 0.3, 1.0, 1.2, 2.5, 3.0];
        let curve = |x: f64| x * x * x - 2.0 * x + 1.0;
        for at in [0.0, 0.1, 1.1, 2.9, 3.0] {
            assert!((cubic(&x, |point| curve(x[point]), at) - curve(at)).abs() < 1e-12);
        }
    }

    #[test]
    fn lines_join_the_points_and_stop_at_the_ends() {
        let values = [0.5, 1.0, 1.5, 2.0, 2.5].map(|at| linear(&[1.0, 2.0], &[4.0, 6.0], at));
        assert_eq!(values, [0.0, 4.0, 5.0, 6.0, 0.0]);
    }
}
