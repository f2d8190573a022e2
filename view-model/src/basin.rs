//! The basin that is drawn around a device. Its size is chosen to suit the picture, and moves no wave.

use std::f64::consts::TAU;

use wavetank_plant::sea::wavenumber;

use crate::LoadedScenario;
use crate::poses::Assembly;

/// In metres, from the device's origin on the still water.
#[derive(Clone, Copy, Debug)]
pub struct Basin {
    /// The x of the wall behind the wavemaker.
    pub start: f64,
    /// The x of the wavemaker's face at rest.
    pub wavemaker: f64,
    /// The x at which the beach leaves the floor.
    pub beach: f64,
    /// The x of the wall behind the beach.
    pub end: f64,
    /// From side wall to side wall.
    pub width: f64,
    /// That of the sea, unless the floor would then be far out of sight.
    pub depth: f64,
    /// How far the walls rise above still water.
    pub freeboard: f64,
}

impl Basin {
    /// The z of the floor, or of the beach that rises from it.
    pub fn bed(&self, x: f64) -> f64 {
        let rise = ((x - self.beach) / (self.end - self.beach)).max(0.0);
        rise * (self.depth + 0.8 * self.freeboard) - self.depth
    }

    pub(crate) fn around(assembly: &Assembly, loaded: &LoadedScenario) -> Self {
        let (scenario, moving) = (&loaded.scenario, assembly.moving);
        let size = moving.size().x.max(moving.size().z);
        let wavelength = TAU / wavenumber(TAU / loaded.typical_period(), loaded.sea.depth);
        let reach = (1.5 * size).max(wavelength.min(10.0 * size));
        // A gauge far down a coast is left out of the picture.
        let gauges = || scenario.gauges.iter().map(|gauge| gauge.x).filter(|x| x.abs() < 5.0 * reach);
        let wavemaker = gauges().fold(moving.low.x - reach, |least, x| least.min(x - 0.2 * reach));
        let clear = gauges().fold(moving.high.x + 0.5 * reach, |most, x| most.max(x + 0.1 * reach));
        let draft = -moving.low.z;
        let depth = loaded.sea.depth.min((2.0 * draft).max(0.3 * reach)).max(1.05 * draft);
        let depth = if loaded.sea.depth < 2.0 * depth { loaded.sea.depth.max(depth) } else { depth };
        // What stands still and is far wider than what moves is a bridge, which spans the basin.
        let bridge = 0.9 * assembly.whole.size().y;
        Self {
            start: wavemaker - 0.12 * reach,
            wavemaker,
            beach: clear,
            end: clear + (0.7 * reach).max(2.0 * depth),
            width: if bridge > 3.0 * moving.size().y {
                bridge
            } else {
                (0.9 * reach).max(3.0 * moving.size().y)
            },
            depth,
            freeboard: (0.06 * reach).max(1.3 * loaded.wave_height()),
        }
    }
}
