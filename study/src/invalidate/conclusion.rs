//! What an invalidation found and what to do with it, in plain words.

use wavetank_input::format::{number, percent, significant};
use wavetank_records::distribution::Sample;
use wavetank_records::model::Transfer;

use super::{Findings, Solved, Trial};

/// The share of the windows, in percent, that the words speak of.
const MOST: f64 = 90.0;
/// From this relative error up, some plants of the family respond the wrong way.
const USELESS_ERROR: f64 = 1.0;
/// Noise above this share of the output hides whatever the model gets wrong.
const LOUD_NOISE: f64 = 0.5;

/// What one device and weight need in order to explain all the records.
struct Needs<'a> {
    trial: &'a Trial<'a>,
    delta: f64,
    /// The frequency at which the output mostly moves, in rad/s, and `delta |W|` there.
    omega: f64,
    error: f64,
    /// As a share of the output's rms.
    noise: f64,
    /// How many windows prove it wrong, and how many there are.
    refuting: usize,
    windows: usize,
}

fn roughly(share: f64) -> String {
    if share < 1e-3 { "under 0.1%".to_owned() } else { percent(significant(share, 2)) }
}

impl Needs<'_> {
    fn subject(&self) -> String {
        format!("{} with the weight {}", self.trial.subject.label, self.trial.weight.name)
    }

    fn sizes(&self) -> String {
        format!(
            "matches {MOST}% of the windows if its response may be off by {} near {} rad/s, \
             where the output mostly moves (delta {}), and if {} of the output's rms is noise.",
            roughly(self.error),
            number(significant(self.omega, 2)),
            number(significant(self.delta, 3)),
            roughly(self.noise)
        )
    }
}

impl Findings<'_> {
    fn needs(&self) -> Vec<Needs<'_>> {
        let pairs = self.trials.len() / self.records.len();
        let needs = |pair: usize| {
            let trials = || self.trials.iter().skip(pair).step_by(pairs);
            let windows = || trials().flat_map(|trial| &trial.windows);
            let percentile =
                |of: fn(&Solved) -> f64, share| Sample::new(windows().map(of).collect()).percentile(share);
            let (trial, delta) = (&self.trials[pair], percentile(|window| window.delta, MOST));
            let omega = percentile(|window| window.omega, 50.0);
            let weight = &trial.weight.transfer;
            let weight =
                Transfer { numerator: weight.numerator.clone(), denominator: weight.denominator.clone() };
            Needs {
                trial,
                delta,
                omega,
                error: delta * weight.response(omega).norm(),
                noise: percentile(|window| window.d_max, MOST)
                    / percentile(|window| window.size, 50.0).max(f64::MIN_POSITIVE),
                refuting: trials().filter_map(|trial| trial.refuting(&self.settings)).sum(),
                windows: windows().count(),
            }
        };
        (0..pairs).map(needs).collect()
    }

    /// What was found for each device and weight, and last what to do with it.
    pub(super) fn conclusion(&self) -> Vec<String> {
        let all = self.needs();
        let found = |needs: &Needs| {
            let finding = match (self.settings.d_max, needs.refuting) {
                (None, _) => needs.sizes(),
                (Some(_), 0) => {
                    format!("agrees with every window, within the bounds that you set. It {}", needs.sizes())
                }
                (Some(_), count) => format!(
                    "is ruled out: {count} of {} windows differ from it by more than your bounds allow.",
                    needs.windows
                ),
            };
            format!("The model {} {finding}", needs.subject())
        };
        all.iter().map(found).chain([self.advice(&all)]).collect()
    }

    fn advice(&self, all: &[Needs]) -> String {
        const CHECK: &str = "Check the columns' signs and units, and that forces and motions share a clock. If they are \
                             right, fit a better model with `wavetank identify`.";
        let standing = all.iter().filter(|needs| needs.refuting == 0);
        let Some(best) = standing.min_by(|a, b| (a.error + a.noise).total_cmp(&(b.error + b.noise))) else {
            return format!(
                "Do not rely on a design made for these bounds. Run again without --delta and --d-max to see what bounds the records need. {CHECK}"
            );
        };
        let choice = if all.len() > 1 && all.iter().all(|needs| needs.trial.subject.output == 0) {
            format!("Of these, {} needs the least error and noise together. ", best.subject())
        } else {
            String::new()
        };
        // Where several outputs are tested, the model is only as good as its worst.
        let is_poor =
            |needs: &Needs| needs.refuting > 0 || needs.error >= USELESS_ERROR || needs.noise >= LOUD_NOISE;
        let same_model = |needs: &&Needs| {
            needs.trial.subject.name == best.trial.subject.name
                && needs.trial.weight.name == best.trial.weight.name
        };
        let next = if all.iter().filter(same_model).any(is_poor) {
            format!("That is too far from the records to design with. {CHECK}")
        } else if self.settings.delta.is_some() || self.settings.d_max.is_some() {
            "Records cannot prove a model right, but if your sensors have this much noise, these give no reason to widen \
             the bound. Test your controller on a family of that bound with `wavetank campaign`."
                .to_owned()
        } else {
            "If your sensors have about this much noise, save that uncertainty with --family FILE, and test your \
             controller on it with `wavetank campaign SCENARIO --set family=FILE`. If they have more or less, give \
             their noise with --d-max, and only the rest is put down to the model."
                .to_owned()
        };
        choice + &next
    }
}
