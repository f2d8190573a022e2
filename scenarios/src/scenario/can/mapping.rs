//! `[can.send]`, `[can.reply]` and `[can.receive]`: which signals of a user's DBC are which of ours.

use std::cell::RefCell;

use wavetank_bridge::can::{Bitrates, Checksum, Coding, Content, Format, Id, Layout, Message, Trigger};
use wavetank_bridge::{Description, Signal};
use wavetank_input::{Result, Section, Unit, Value, choices_hint};

use super::dbc::{self, Database, Definition};
use super::{dialects, drive, multiplex};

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
    ptos: &'a [&'a str],
    warnings: &'a RefCell<Vec<String>>,
}

/// The layout, and warnings about it.
pub fn read(
    section: &Section,
    database: &Database,
    description: &Description,
    rates: Bitrates,
    ptos: &[&str],
) -> Result<(Layout, Vec<String>)> {
    let (format, period, warnings) = (rates.format(), description.period, RefCell::default());
    let side = |ours, sent| Side { database, ours, sent, format, period, ptos, warnings: &warnings };
    let send =
        section.need("send", "a table for each message that the tank sends, such as [can.send.Encoder]")?;
    let receive = section
        .need("receive", "a table for each message that commands a force, such as [can.receive.SetTorque]")?;
    let sent = |table: &Value| Ok(table.table(|table| side(&description.sensors, true).messages(table))?.0);
    let (samples, replies) = (sent(&send)?, section.optional("reply", sent)?.unwrap_or_default());
    let (received, triggers) = receive.table(|table| side(&description.commands, false).messages(table))?;
    let holds =
        |message: &Message, test: fn(&Content) -> bool| message.slots.iter().any(|slot| test(&slot.content));
    let (requests, commands) = received.into_iter().partition(|message| {
        holds(message, |content| matches!(content, Content::Requests(..)))
            && !holds(message, |content| matches!(content, Content::Value { .. }))
    });
    let mut layout = Layout { samples, commands, end: None, replies, requests, triggers, drives: 0 };
    let is_of_drive = |content: &Content| {
        matches!(content, Content::Requests(..) | Content::State(..) | Content::Error(..))
    };
    if !layout.triggers.is_empty() || layout.messages().any(|message| holds(message, is_of_drive)) {
        layout.drives = ptos.len();
    }
    if layout.samples.is_empty() || layout.commands.is_empty() {
        return Err(section.error("[can.send] and [can.receive] each need a message"));
    }
    check_commands(&layout, description).map_err(|cause| receive.error(cause))?;
    Ok((layout, warnings.into_inner()))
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
    if let Some(message) =
        layout.messages().find(|message| layout.triggers.iter().any(|trigger| trigger.id == message.id))
    {
        return Err(format!("a request has the identifier of {}", message.name));
    }
    for command in &layout.commands {
        let has_page =
            |message: &Message| message.slots.iter().any(|slot| matches!(slot.content, Content::Fixed(_)));
        if layout.samples.iter().any(|sample| sample.id == command.id && !has_page(sample)) {
            return Err(format!("{} cannot be both sent and received", command.name));
        }
        for (word, counter) in &WORDS[..2] {
            let Some(repeated) = command.field(counter) else { continue };
            // Firmware may repeat only the low part of a counter.
            let (first, modulus) = repeated.counter_range();
            let mut sent =
                layout.samples.iter().filter_map(|sample| Some(sample.field(counter)?.counter_range()));
            if !sent.any(|(start, count)| start == first && count.is_multiple_of(modulus)) {
                return Err(format!(
                    "{} repeats the {word} as {modulus} values from {first}, but no message in [can.send] counts so, or in a multiple of that",
                    command.name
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

/// An identifier in hex, such as `0x002`. With more than three digits it is an extended one.
fn identifier(text: &str) -> Option<Id> {
    let digits = text.strip_prefix("0x")?;
    Id::new(u32::from_str_radix(digits, 16).ok()?, digits.len() > 3)
}

/// Whether a constant in a command switches it on, rather than says whom or what it is for.
fn is_enable_flag(signal: &dbc::Signal, raw: u64) -> bool {
    let name = signal.name.to_lowercase();
    let has_two_values = signal.field.bits == 1 || signal.field.limits == Some((0.0, 1.0));
    (has_two_values && raw == 1) || ["enab", "disab", "inhibit"].iter().any(|word| name.contains(word))
}

impl Side<'_> {
    fn messages(&self, section: &Section) -> Result<(Vec<Message>, Vec<Trigger>)> {
        let (mut messages, mut triggers) = (Vec::new(), Vec::new());
        for (name, value) in section.entries() {
            let (definition, is_trigger) = (self.database.message(name)?, !self.sent && value.is_text());
            let unknown = || {
                let error = section.place(name).error(format!("the DBC has no message `{name}`"));
                error.hint(choices_hint(name, &self.database.message_names()))
            };
            if is_trigger {
                let id = definition
                    .map(|definition| definition.id)
                    .or_else(|| identifier(name))
                    .ok_or_else(unknown)?;
                let (drive, request) = drive::read_trigger(&value, self.ptos)?;
                triggers.push(Trigger { id, drive, request });
                continue;
            }
            let mut definition = definition.ok_or_else(unknown)?;
            let Definition { id, length, cycle, .. } = definition;
            let format = self.format_of(&definition);
            if !format.allows(length) {
                let error = section
                    .place(name)
                    .error(format!("{name} is {length} bytes long, which no frame on this bus can be"));
                return Err(error.hint("classic frames have up to 8; with `fd = true` there are also 12, 16, 20, 24, 32, 48 and 64"));
            }
            let chosen = value.table(|table| self.contents(table, &definition))?;
            for (index, _) in
                chosen.iter().filter(|(_, content)| matches!(content, Content::Step | Content::Run))
            {
                let counter = &mut definition.signals[*index];
                // Many files give every signal the range [0|1].
                if counter.field.counter_range().1 < 3 {
                    counter.field.limits = None;
                    self.warn(format!(
                        "the range of {name}.{} is too short for a counter, so all its bits count",
                        counter.name
                    ));
                }
            }
            // Such as a heartbeat, which is no part of a sample.
            let is_status = |content: &Content| {
                matches!(content, Content::Fixed(_) | Content::State(..) | Content::Error(..))
            };
            let every = cycle
                .filter(|_| self.sent && chosen.iter().all(|(_, content)| is_status(content)))
                .map_or(1, |cycle| (cycle / self.period).round().max(1.0) as u32);
            for slots in multiplex::split(&definition, &chosen, self.sent)? {
                messages.push(Message { name: name.to_owned(), id, format, length, every, slots });
            }
        }
        Ok((messages, triggers))
    }

    fn warn(&self, warning: String) {
        self.warnings.borrow_mut().push(warning);
    }

    /// A message is classic, even on an FD bus, unless the file or its length says otherwise.
    fn format_of(&self, message: &Definition) -> Format {
        match self.format {
            Format::Fd { switches_rate } if message.is_fd || message.length > 8 => {
                return Format::Fd { switches_rate: switches_rate && message.switches_rate };
            }
            Format::Classic if message.is_fd && self.sent && message.length <= 8 => self.warn(format!(
                "the DBC marks {} as CAN FD, but it is sent as a classic frame; set `fd = true` in [can]",
                message.name
            )),
            _ => {}
        }
        Format::Classic
    }

    /// What each signal that is named holds, by its place in the message.
    fn contents(&self, section: &Section, message: &Definition) -> Result<Vec<(usize, Content)>> {
        let names: Vec<&str> = message.signals.iter().map(|signal| signal.name.as_str()).collect();
        let mut contents: Vec<(usize, Content)> = Vec::new();
        for (name, value) in section.entries() {
            let is_named = |signal: &dbc::Signal| signal.name == name || signal.short_name == name;
            let index = message.signals.iter().position(is_named).ok_or_else(|| {
                section
                    .place(name)
                    .error(format!("{} has no signal `{name}`", message.name))
                    .hint(choices_hint(name, &names))
            })?;
            multiplex::check(message, &message.signals[index])?;
            let content = self.content(&value, &message.signals[index], message.is_multiplexer(index))?;
            let is_checksum = |content: &Content| matches!(content, Content::Checksum(_));
            if is_checksum(&content) && contents.iter().any(|(_, other)| is_checksum(other)) {
                return Err(value.error(format!("{} has a checksum already", message.name)));
            }
            contents.push((index, content));
        }
        Ok(contents)
    }

    fn content(&self, value: &Value, theirs: &dbc::Signal, is_multiplexer: bool) -> Result<Content> {
        let (field, name) = (&theirs.field, &theirs.name);
        if value.is_table() {
            return value.table(|table| {
                if let Some(content) = self.other_than_a_value(table, theirs)? {
                    return Ok(content);
                }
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
            let raw = drive::raw(value, theirs)?;
            let is_flag = !self.sent && !is_multiplexer && is_enable_flag(theirs, raw);
            return Ok(if is_flag { Content::Flag(raw) } else { Content::Fixed(vec![raw..=raw]) });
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

    /// What a table without `signal` says, if it is such a one.
    fn other_than_a_value(&self, table: &Section, theirs: &dbc::Signal) -> Result<Option<Content>> {
        if self.sent {
            return drive::read_report(table, theirs, self.ptos);
        }
        if let Some(on) = table.optional("flag", |value| drive::raw(value, theirs))? {
            return Ok(Some(Content::Flag(on)));
        }
        match table.optional("equals", |value| drive::raw(value, theirs))? {
            Some(raw) => Ok(Some(Content::Fixed(vec![raw..=raw]))),
            None => drive::read_requests(table, theirs, self.ptos),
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
        let cause = match Unit::parse(dialects::bare_unit(unit)) {
            _ if unit == ours => return Ok(Content::Value { index, scale, offset }),
            Some(Unit { si, size }) if si == *ours => {
                return Ok(Content::Value { index, scale: scale / size, offset });
            }
            _ if dialects::bare_unit(unit).is_empty() => format!("{theirs} has no unit"),
            Some(_) => format!("{theirs} is in {unit}, but {name} is in {ours}"),
            None => format!("{theirs} is in `{unit}`, which is not a unit that the tank knows"),
        };
        Err(signal.error(cause).hint(format!(
            "write {theirs} = {{ signal = \"{name}\", unit = \"{ours}\", scale = S }}, where S is what {theirs} reads for 1 {ours}"
        )))
    }
}
