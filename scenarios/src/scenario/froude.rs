//! Froude scaling from the sizes in `[sea]` to the tank's.

/// Full size over the tank's size.
#[derive(Clone, Copy)]
pub(super) struct Froude(pub f64);

impl Froude {
    pub fn length(self, full: f64) -> f64 {
        full / self.0
    }

    pub fn time(self, full: f64) -> f64 {
        full / self.0.sqrt()
    }

    pub fn omega(self, full: f64) -> f64 {
        full * self.0.sqrt()
    }

    /// Of a spectrum, in m² s/rad.
    pub fn density(self, full: f64) -> f64 {
        self.time(self.length(self.length(full)))
    }
}
