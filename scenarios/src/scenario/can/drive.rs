//! The signals and messages of a user's DBC that command a drive, or report on it.

use wavetank_bridge::can::Content;
use wavetank_bridge::drive::{DriveState, Request, Trip};
use wavetank_input::{Result, Section, Value};

use super::dbc::Signal;

/// Whether the `[can]` table maps anything to a drive. It is asked before the table is read in full.
pub fn is_mapped(can: &Section) -> Result<bool> {
    let keys = || ["state", "error"].into_iter().chain(Request::ALL.map(|(name, _)| name));
    let any_table = |section: &Section, test: &dyn Fn(&Section) -> Result<bool>| {
        let mut tables = section.entries().into_iter().filter(|(_, value)| value.is_table());
        tables.try_fold(false, |found, (name, _)| Ok(found || section.glance(name, test)?))
    };
    let in_message = |message: &Section| any_table(message, &|signal| Ok(keys().any(|key| signal.has(key))));
    let in_side = |side: &Section| {
        Ok(side.entries().iter().any(|(_, value)| value.is_text()) || any_table(side, &in_message)?)
    };
    let mut sides = ["send", "reply", "receive"].into_iter().filter(|side| can.has(side));
    sides.try_fold(false, |found, side| Ok(found || can.glance(side, in_side)?))
}

/// The raw value of a number that the user gives for a signal.
pub fn raw(value: &Value, signal: &Signal) -> Result<u64> {
    match signal.field.encode(value.number()?) {
        (raw, false) => Ok(raw),
        (_, true) => Err(value.expected(&format!("within the range of {}", signal.name))),
    }
}

/// What a whole message asks, such as `clear` of every drive or `fore.clear` of one.
pub fn read_trigger(value: &Value, ptos: &[&str]) -> Result<(Option<usize>, Request)> {
    let drives = [None].into_iter().chain((0..ptos.len()).map(Some));
    let choices: Vec<_> =
        drives.flat_map(|drive| Request::ALL.map(|(name, request)| (drive, name, request))).collect();
    let names: Vec<String> = choices
        .iter()
        .map(|(drive, name, _)| drive.map_or(name.to_string(), |at| format!("{}.{name}", ptos[at])))
        .collect();
    let (drive, _, request) = choices[value.one_of(&names)?];
    Ok((drive, request))
}

/// A received signal whose values are requests, if the table has any.
pub fn read_requests(table: &Section, signal: &Signal, ptos: &[&str]) -> Result<Option<Content>> {
    let mut cases: Vec<(u64, Request)> = Vec::new();
    for (name, request) in Request::ALL {
        let Some(values) = table.get(name) else { continue };
        values.one_or_each(|value| {
            let raw = raw(value, signal)?;
            if cases.iter().any(|case| case.0 == raw) {
                return Err(value.error(format!("this value of {} has a meaning already", signal.name)));
            }
            cases.push((raw, request));
            Ok(())
        })?;
    }
    if cases.is_empty() {
        return Ok(None);
    }
    Ok(Some(Content::Requests(table.optional("pto", |name| name.one_of(ptos))?, cases)))
}

/// A sent signal that reports a drive's `state` or `error`, if the table has either.
pub fn read_report(table: &Section, signal: &Signal, ptos: &[&str]) -> Result<Option<Content>> {
    let drive = || match ptos {
        [_] => Ok(table.optional("pto", |name| name.one_of(ptos))?.unwrap_or(0)),
        _ => table.need("pto", "the PTO whose drive this reports on")?.one_of(ptos),
    };
    let codes = |codes: &Section, names: &[&str]| -> Result<Vec<u64>> {
        let otherwise = codes.optional("otherwise", |value| raw(value, signal))?;
        let code = |name: &&str| match (codes.optional(name, |value| raw(value, signal))?, *name) {
            (None, "none") => Ok(signal.field.encode(0.0).0),
            (given, _) => given.or(otherwise).ok_or_else(|| {
                codes
                    .error(format!("{} has no value for `{name}`", signal.name))
                    .hint("give one, or `otherwise` for all the rest")
            }),
        };
        names.iter().map(code).collect()
    };
    if let Some(state) = table.get("state") {
        let names = DriveState::ALL.map(|(name, _)| name);
        // A drive sends no report while it boots, unless a sensor's message carries it.
        let mut raws = state.table(|table| codes(table, &names[..DriveState::Booting as usize]))?;
        raws.push(raws[DriveState::Disabled as usize]);
        return Ok(Some(Content::State(drive()?, raws)));
    }
    let names: Vec<&str> = ["none"].into_iter().chain(Trip::ALL.map(|(name, _)| name)).collect();
    table.optional("error", |error| Ok(Content::Error(drive()?, error.table(|table| codes(table, &names))?)))
}
