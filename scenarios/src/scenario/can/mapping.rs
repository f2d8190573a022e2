//! `[can.send]` and `[can.receive]`: which signals of a user's DBC are which of ours.

use wavetank_bridge::can::{Bitrates, Checksum, Coding, Content, Format, Layout, Message};
use wavetank_bridge::{Description, Signal};
use wavetank_input::{Result, Section, Unit, Value, choices_hint};

use super::dbc::{self, Database, Definition};
use super::multiplex;

/// What a signal can be besides one of ours or a number.
const WORDS: [(&str, Content); 6] = [
    ("step", Content::Step),
    ("run", Content::Run),
    ("checksum", Content::Checksum(Checksum::CrcWithId)),
    ("crc8", Content::Checksum(Checksum::Crc)),
    ("sum8", Content::Checksum(Checksum::Sum)),
    ("xor8", Content::Checksum(Checksum::Xor)),
];

/// One direction of the bus.
struct Side<'a> {
    database: &'a Database,
    ours: &'a [Signal],
    sent: bool,
    format: Format,
    period: f64,
}

pub fn read(
    section: &Section,
    database: &Database,
    description: &Description,
    rates: Bitrates,
) -> Result<Layout> {
    let side = |ours, sent| Side { database, ours, sent, format: rates.format(), period: description.period };
    let send =
        section.need("send", "a table for each message that the tank sends, such as [can.send.Encoder]")?;
    let receive = section
        .need("receive", "a table for each message that commands a force, such as [can.receive.SetTorque]")?;
    let layout = Layout {
        samples: send.table(|table| side(&description.sensors, true).messages(table))?,
        commands: receive.table(|table| side(&description.commands, false).messages(table))?,
        end: None,
    };
    if layout.samples.is_empty() || layout.commands.is_empty() {
        return Err(section.error("[can.send] and [can.receive] each need a message"));
    }
    check_commands(&layout, description).map_err(|cause| receive.error(cause))?;
    Ok(layout)
}

fn check_commands(layout: &Layout, description: &Description) -> std::result::Result<(), String> {
    for (place, force) in description.commands.iter().enumerate() {
        let slots = layout
            .commands
            .iter()
            .flat_map(|message| message.slots.iter().map(move |slot| (&message.name, slot)));
        let mut carriers: Vec<_> = slots
            .filter(|(_, slot)| matches!(slot.content, Content::Value { index, .. } if index == place))
            .map(|(message, slot)| format!("{message}.{}", slot.name))
            .collect();
        carriers.dedup();
        match &carriers[..] {
            [_] => {}
            [] => return Err(format!("no signal in [can.receive] is mapped to {}", force.name)),
            _ => {
                return Err(format!(
                    "{} is commanded more than once, by {}",
                    force.name,
                    carriers.join(" and ")
                ));
            }
        }
    }
    for command in &layout.commands {
        let has_page =
            |message: &Message| message.slots.iter().any(|slot| matches!(slot.content, Content::Fixed(_)));
        if layout.samples.iter().any(|sample| sample.id == command.id && !has_page(sample)) {
            return Err(format!("{} cannot be both sent and received", command.name));
        }
        for (word, counter) in &WORDS[..2] {
            let Some(repeated) = command.field(counter) else { continue };
            if !layout
                .samples
                .iter()
                .filter_map(|sample| sample.field(counter))
                .any(|sent| sent.bits >= repeated.bits)
            {
                return Err(format!(
                    "{} repeats the {word} in {} bits, but no message in [can.send] gives as many",
                    command.name, repeated.bits
                ));
            }
            if !layout.has_counter() {
                return Err(format!(
                    "{} repeats the {word}, so every message in [can.receive] must repeat the step",
                    command.name
                ));
            }
        }
    }
    Ok(())
}

impl Side<'_> {
    fn messages(&self, section: &Section) -> Result<Vec<Message>> {
        let mut messages = Vec::new();
        for (name, value) in section.entries() {
            let place = || section.place(name);
            let definition = self.database.message(name)?.ok_or_else(|| {
                place()
                    .error(format!("the DBC has no message `{name}`"))
                    .hint(choices_hint(name, &self.database.message_names()))
            })?;
            let Definition { id, length, cycle, .. } = definition;
            if !self.format.allows(length) {
                let error = place()
                    .error(format!("{name} is {length} bytes long, which no frame on this bus can be"));
                return Err(error.hint("classic frames have up to 8; with `fd = true` there are also 12, 16, 20, 24, 32, 48 and 64"));
            }
            let chosen = value.table(|table| self.contents(table, &definition))?;
            // Such as a heartbeat, which is no part of a sample.
            let is_constant = chosen.iter().all(|(_, content)| matches!(content, Content::Fixed(_)));
            let every = cycle
                .filter(|_| is_constant)
                .map_or(1, |cycle| (cycle / self.period).round().max(1.0) as u32);
            for slots in multiplex::split(&definition, &chosen, self.sent)? {
                messages.push(Message {
                    name: name.to_owned(),
                    id,
                    format: self.format,
                    length,
                    every,
                    slots,
                });
            }
        }
        Ok(messages)
    }

    /// What each signal that is named holds, by its place in the message.
    fn contents(&self, section: &Section, message: &Definition) -> Result<Vec<(usize, Content)>> {
        let names: Vec<&str> = message.signals.iter().map(|signal| signal.name.as_str()).collect();
        let mut contents: Vec<(usize, Content)> = Vec::new();
        for (name, value) in section.entries() {
            let index = names.iter().position(|known| *known == name).ok_or_else(|| {
                section
                    .place(name)
                    .error(format!("{} has no signal `{name}`", message.name))
                    .hint(choices_hint(name, &names))
            })?;
            multiplex::check(message, &message.signals[index])?;
            let content = self.content(&value, &message.signals[index])?;
            let is_checksum = |content: &Content| matches!(content, Content::Checksum(_));
            if is_checksum(&content) && contents.iter().any(|(_, other)| is_checksum(other)) {
                return Err(value.error(format!("{} has a checksum already", message.name)));
            }
            contents.push((index, content));
        }
        Ok(contents)
    }

    fn content(&self, value: &Value, theirs: &dbc::Signal) -> Result<Content> {
        let (field, name) = (&theirs.field, &theirs.name);
        if value.is_table() {
            return value.table(|table| {
                let signal = table.need("signal", "one of the tank's signals, such as \"arm.position\"")?;
                let unit = table.optional("unit", Value::text)?.unwrap_or(&theirs.unit);
                let scale = table.or("scale", 1.0, |scale| {
                    scale.number_that("from 1e-12 to 1e12 in size", |scale| {
                        (1e-12..=1e12).contains(&scale.abs())
                    })
                })?;
                self.mapped(&signal, name, unit, scale, table.or("offset", 0.0, Value::number)?)
            });
        }
        if !value.is_text() {
            return match field.encode(value.number()?) {
                (raw, false) => Ok(Content::Fixed(vec![raw..=raw])),
                (_, true) => Err(value.expected(&format!("within the range of {name}"))),
            };
        }
        let text = value.text()?;
        let Some((_, content)) = WORDS.iter().find(|(word, _)| *word == text) else {
            return self.mapped(value, name, &theirs.unit, 1.0, 0.0);
        };
        let is_byte = field.bits == 8 && field.start % 8 == if field.big_endian { 7 } else { 0 };
        match content {
            Content::Checksum(_) if !is_byte => {
                Err(value.error(format!("a checksum takes one whole byte, which {name} is not")))
            }
            Content::Step | Content::Run if field.coding == Coding::Float || field.bits < 2 => {
                Err(value
                    .error(format!("a counter takes a whole number of 2 bits or more, which {name} is not")))
            }
            _ => Ok(content.clone()),
        }
    }

    /// One of our signals, carried by the DBC's signal `theirs`.
    fn mapped(&self, signal: &Value, theirs: &str, unit: &str, scale: f64, offset: f64) -> Result<Content> {
        let name = signal.text()?;
        let Some(index) = self.ours.iter().position(|signal| signal.name == name) else {
            let choices: Vec<&str> = self
                .ours
                .iter()
                .map(|signal| signal.name.as_str())
                .chain(WORDS.map(|(word, _)| word))
                .collect();
            let among = if self.sent { "[bridge] sensors" } else { "the forces that the tank takes" };
            return Err(signal
                .error(format!("`{name}` is not among {among}"))
                .hint(choices_hint(name, &choices)));
        };
        let ours = &self.ours[index].unit;
        let cause = match Unit::parse(unit) {
            _ if unit == ours => return Ok(Content::Value { index, scale, offset }),
            Some(Unit { si, size }) if si == *ours => {
                return Ok(Content::Value { index, scale: scale / size, offset });
            }
            _ if unit.trim().is_empty() => format!("{theirs} has no unit"),
            Some(_) => format!("{theirs} is in {unit}, but {name} is in {ours}"),
            None => format!("{theirs} is in `{unit}`, which is not a unit that the tank knows"),
        };
        Err(signal.error(cause).hint(format!(
            "write {theirs} = {{ signal = \"{name}\", unit = \"{ours}\", scale = S }}, where S is what {theirs} reads for 1 {ours}"
        )))
    }
}
