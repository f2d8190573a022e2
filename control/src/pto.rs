//! What a PTO may do, and what it loses.

/// The most that each PTO may move and push, either way. Infinity is no limit.
#[derive(Clone, Debug)]
pub struct Limits {
    /// One for each PTO.
    pub position: Vec<f64>,
    /// One for each PTO.
    pub force: Vec<f64>,
}

/// Electrical power is `generating` times absorbed power, or absorbed power over `motoring` where that is negative.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Efficiency {
    pub generating: f64,
    pub motoring: f64,
}

impl Efficiency {
    /// `(a, b)` such that electrical power is `a P - b |P|` for an absorbed power `P`.
    ///
    /// For any `r > 0`, `|P| <= (force² / r + r velocity²) / 2`, with equality where `|force| = r |velocity|`.
    /// That makes a concave lower bound of electrical power.
    pub(crate) fn weights(self) -> (f64, f64) {
        (0.5 * (self.motoring.recip() + self.generating), 0.5 * (self.motoring.recip() - self.generating))
    }
}
