//! How far a loop is from instability: its margins at the commands, and the robust margin over its family.

mod body;
mod family;
mod measure;
mod parametric;
mod response;
mod robust;
mod summary;
mod unmodelled;

use wavetank_bridge::Link;
use wavetank_engine::{Outcome, RunResult, Verdict, Watch};
use wavetank_scenarios::Case;

pub use family::robust_margin;
pub use measure::{Measured, measure};
pub use response::Controller;
pub use robust::Robust;
pub use summary::Findings;

/// A run's result with its loop's margins, if it completed and its scenario scores them. An outside controller is
/// measured by further runs on its `link`. Margins that cannot be found stay NaN, and so meet no requirement.
pub fn add_margins(
    mut result: RunResult,
    case: &Case,
    link: Option<&mut dyn Link>,
    watch: &Watch,
) -> RunResult {
    if !case.scenario.scoring.margins
        || case.scenario.rig.ptos.is_empty()
        || result.outcome != Outcome::Completed
    {
        return result;
    }
    // A response can be measured on a loop that grows slowly, and its margins would then mean nothing.
    if link.is_some() && result.stability.verdict != Verdict::Stable {
        return result;
    }
    let controller = match link.map(|link| measure(case, link, 1.0, watch)) {
        None => Some(Controller::BuiltIn),
        Some(Ok(measured)) => Some(measured).filter(Measured::is_nearly_linear).map(Controller::Measured),
        Some(Err(ending)) => {
            // The link is then as it would be after a run that ended so.
            if ending.outcome < Outcome::Unstable {
                (result.outcome, result.ending) = (ending.outcome, ending);
            }
            None
        }
    };
    result.with_margins(controller.and_then(|controller| controller.margins(&case.model).ok()).as_ref())
}
