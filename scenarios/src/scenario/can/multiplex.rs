//! Splitting a multiplexed message into the frames that carry the chosen signals.

use std::collections::BTreeMap;

use wavetank_bridge::can::{Content, Slot};
use wavetank_input::Result;

use super::dbc::{Definition, Signal, Values};

/// The values that each multiplexer, by its place in the message, may have.
type Page = BTreeMap<usize, Values>;

/// The slots of each frame that is needed to carry every chosen signal. A message that is not
/// multiplexed has one. A frame that is `sent` has one value for each multiplexer.
pub fn split(message: &Definition, chosen: &[(usize, Content)], sent: bool) -> Result<Vec<Vec<Slot>>> {
    let mut pinned = Page::new();
    for (index, content) in chosen.iter().filter(|(index, _)| message.is_multiplexer(*index)) {
        let Content::Fixed(values) = content else {
            let signal = &message.signals[*index];
            return Err(signal
                .place
                .clone()
                .error(format!("{} is a multiplexer, so it can only be given a number", signal.name)));
        };
        pinned.insert(*index, values.clone());
    }

    let mut pages = vec![pinned.clone()];
    let mut needs = Vec::new();
    for (index, _) in chosen {
        let signal = &message.signals[*index];
        let need = conditions(message, signal)?;
        match pages.iter_mut().find_map(|page| Some((intersect(page, &need)?, page))) {
            Some((narrowed, page)) => *page = narrowed,
            None => pages.push(intersect(&pinned, &need).ok_or_else(|| {
                signal
                    .place
                    .clone()
                    .error(format!("{} is not present at the value given to its multiplexer", signal.name))
            })?),
        }
        needs.push(need);
    }

    let slots = |mut page: Page| {
        for values in page.values_mut().filter(|_| sent) {
            *values = vec![*values[0].start()..=*values[0].start()];
        }
        let present = chosen.iter().zip(&needs).filter(|((index, _), need)| {
            !page.contains_key(index) && intersect(&page, need).as_ref() == Some(&page)
        });
        let multiplexers = page.iter().map(|(index, values)| (*index, Content::Fixed(values.clone())));
        let mut slots =
            checked_slots(message, multiplexers.chain(present.map(|(choice, _)| choice.clone())))?;
        if sent {
            add_start_values(message, &page, &mut slots);
        }
        Ok(slots)
    };
    pages.into_iter().map(slots).collect()
}

/// Adds the other signals of a page that do not start at zero, unless their bits are taken.
fn add_start_values(message: &Definition, page: &Page, slots: &mut Vec<Slot>) {
    let value =
        |index: usize| page.get(&index).map_or(message.signals[index].start, |values| *values[0].start());
    for signal in message.signals.iter().filter(|signal| signal.start != 0 && check(message, signal).is_ok())
    {
        let is_met =
            |(index, values): (&usize, &Values)| values.iter().any(|range| range.contains(&value(*index)));
        if conditions(message, signal).is_ok_and(|need| need.iter().all(is_met))
            && !slots.iter().any(|slot| slot.field.overlaps(&signal.field))
        {
            let (name, field) = (signal.name.clone(), signal.field.clone());
            slots.push(Slot { name, field, content: Content::Unnamed(signal.start) });
        }
    }
}

/// What a signal needs of its multiplexer, and of that one's in turn.
fn conditions(message: &Definition, signal: &Signal) -> Result<Page> {
    let (mut need, mut next) = (Page::new(), &signal.condition);
    while let Some((multiplexer, values)) = next {
        let field = &message.signals[*multiplexer].field;
        let can_be = |value: u64| field.defect(message.length).is_some() || value <= field.mask();
        let values: Values =
            values.iter().filter(|range| !range.is_empty() && can_be(*range.start())).cloned().collect();
        if values.is_empty() || need.insert(*multiplexer, values).is_some() {
            return Err(signal
                .place
                .clone()
                .error(format!("no value of its multiplexer makes {} present", signal.name)));
        }
        next = &message.signals[*multiplexer].condition;
    }
    Ok(need)
}

/// The part of a page that also meets `need`, if any does.
fn intersect(page: &Page, need: &Page) -> Option<Page> {
    let mut both = page.clone();
    for (multiplexer, wanted) in need {
        let values = both.entry(*multiplexer).or_insert_with(|| vec![0..=u64::MAX]);
        let shared = values.iter().flat_map(|range| {
            wanted.iter().map(|other| *range.start().max(other.start())..=*range.end().min(other.end()))
        });
        *values = shared.filter(|range| !range.is_empty()).collect();
        values.sort_by_key(|range| *range.start());
        values.dedup();
        values.first()?;
    }
    Some(both)
}

fn checked_slots(
    message: &Definition,
    contents: impl Iterator<Item = (usize, Content)>,
) -> Result<Vec<Slot>> {
    let mut slots: Vec<Slot> = Vec::new();
    for (index, content) in contents {
        let signal = &message.signals[index];
        check(message, signal)?;
        if let Some(other) = slots.iter().find(|slot| slot.field.overlaps(&signal.field)) {
            return Err(signal
                .place
                .clone()
                .error(format!("{} shares bits with {}", signal.name, other.name)));
        }
        slots.push(Slot { name: signal.name.clone(), field: signal.field.clone(), content });
    }
    Ok(slots)
}

/// Refuses a signal that cannot be packed.
pub fn check(message: &Definition, signal: &Signal) -> Result<()> {
    match signal.field.defect(message.length).or(signal.defect.as_deref()) {
        Some(defect) => Err(signal.place.clone().error(format!("{} {defect}", signal.name))),
        None => Ok(()),
    }
}
