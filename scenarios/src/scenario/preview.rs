//! The `[preview]` table, which grants a controller the waves still to come.

use wavetank_engine::{Clock, Preview, Quantity, Signal};
use wavetank_input::{Result, Section, Value};

const MAX_POINTS: i64 = 1000;
const MAX_STEPS_AHEAD: u64 = 10_000_000;

/// Reads the preview, and adds its signals to `signals`.
pub(super) fn read(root: &Section, signals: &mut Vec<Signal>, clock: Clock) -> Result<Preview> {
    let Some(table) = root.get("preview") else {
        return Ok(Preview::default());
    };
    let of_the_sea = |signal: &&Signal| {
        !signal.measured && matches!(signal.quantity, Quantity::Elevation | Quantity::Excitation(_))
    };
    let candidates: Vec<Signal> = signals.iter().filter(of_the_sea).cloned().collect();
    let names: Vec<&str> = candidates.iter().map(|signal| signal.name.as_str()).collect();
    table.table(|section| {
        let mut chosen = section
            .need("signals", "a list of \"elevation\" and NAME.excitation")?
            .one_or_each(|name: &Value| name.one_of(&names))?;
        chosen.sort_unstable();
        chosen.dedup();
        let count = section.need("count", "the number of points ahead")?.whole(1, MAX_POINTS)?.unsigned_abs();
        let value = section.need("interval", "the seconds from one point to the next")?;
        let interval = Clock::whole_steps(&value, clock.step)?;
        if !(1..=MAX_STEPS_AHEAD).contains(&(interval * count)) {
            return Err(value.error(format!("a preview reaches 1 to {MAX_STEPS_AHEAD} plant steps ahead")));
        }
        for (line, signal) in chosen.iter().map(|&index| &candidates[index]).enumerate() {
            signals.extend((1..=count).map(|point| {
                Signal::new(
                    format!("{}_ahead_{point}", signal.name),
                    signal.unit,
                    Quantity::Ahead(line, point),
                )
            }));
        }
        Ok(Preview {
            quantities: chosen.iter().map(|&index| candidates[index].quantity).collect(),
            interval,
            count,
        })
    })
}
