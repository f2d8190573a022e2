//! A user's DBC file.

use std::ops::RangeInclusive;

use can_dbc::{
    AttributeValue, ByteOrder, Dbc, DbcError, MultiplexIndicator, NumericValue, SignalExtendedValueType,
    ValueType,
};
use wavetank_bridge::can::{Coding, Field, Id};
use wavetank_input::{Place, Result, Source, Text};

use super::dialects;

const MAX_MEBIBYTES: usize = 8;

/// The form of each statement that the tank reads, to show beside one that is wrong.
const EXAMPLES: [&str; 5] = [
    "BO_ 256 Encoder: 8 Drive",
    "SG_ Angle : 0|16@1- (0.01,0) [-90|90] \"deg\" Board,Logger",
    "SIG_VALTYPE_ 256 Speed : 1;",
    "SG_MUL_VAL_ 256 Angle Page 1-1, 4-7;",
    "BA_ \"GenMsgCycleTime\" BO_ 256 100;",
];

/// Raw values of a multiplexer.
pub type Values = Vec<RangeInclusive<u64>>;

pub struct Database {
    text: Text,
    dbc: Dbc,
}

/// One message, with signals that may yet have defects: only those that are used must be sound.
pub struct Definition {
    pub name: String,
    pub id: Id,
    pub length: usize,
    /// How often the file says that it is sent, in seconds.
    pub cycle: Option<f64>,
    /// Whether the file marks it as CAN FD, and whether its data may then go at the second bit rate.
    pub is_fd: bool,
    pub switches_rate: bool,
    pub signals: Vec<Signal>,
}

pub struct Signal {
    /// Its long name, if the file has cut that to 32 characters in `short_name`.
    pub name: String,
    pub short_name: String,
    pub unit: String,
    /// Its raw value before anything has set it.
    pub start: u64,
    pub field: Field,
    /// The multiplexer that it depends on, and the values of that at which it is present.
    pub condition: Option<(usize, Values)>,
    /// Why it cannot be told when it is present.
    pub defect: Option<String>,
    pub place: Place,
}

impl Definition {
    pub fn is_multiplexer(&self, index: usize) -> bool {
        self.signals.iter().any(|signal| matches!(signal.condition, Some((switch, _)) if switch == index))
    }
}

fn number(value: &AttributeValue) -> Option<f64> {
    match value {
        AttributeValue::Uint(value) => Some(*value as f64),
        AttributeValue::Int(value) => Some(*value as f64),
        AttributeValue::Double(value) => Some(*value),
        AttributeValue::String(text) => text.trim().parse().ok(),
    }
}

fn long_name<'a>(attribute: Option<&'a AttributeValue>, short: &'a str) -> &'a str {
    match attribute {
        Some(AttributeValue::String(name)) if !name.is_empty() => name,
        _ => short,
    }
}

impl Database {
    pub fn read(source: &Source) -> Result<Self> {
        let mut text = source.text()?.within(MAX_MEBIBYTES)?;
        // The grammar wants every line ended, the last included.
        text.content.push('\n');
        match Dbc::try_from(dialects::normalised(&text.content).as_str()) {
            Ok(dbc) if dbc.messages.is_empty() => Err(text.whole().error("this DBC file defines no message")),
            Ok(dbc) => Ok(Self { text, dbc }),
            Err(DbcError::Pest(error)) => {
                let at = match error.location {
                    pest::error::InputLocation::Pos(at) | pest::error::InputLocation::Span((at, _)) => at,
                };
                let line = text.content.as_bytes()[..at]
                    .iter()
                    .rposition(|&byte| byte == b'\n')
                    .map_or(0, |end| end + 1);
                let keyword = text.content[line..].split_whitespace().next();
                let example = EXAMPLES.iter().find(|example| example.split(' ').next() == keyword);
                let error = text.place(at..at + 1).error("this is not DBC");
                Err(match example {
                    Some(example) => error.hint(format!("such a line reads as `{example}`")),
                    None => error,
                })
            }
            Err(error) => Err(text.whole().error(format!("this is not DBC: {error}"))),
        }
    }

    pub fn message_names(&self) -> Vec<&str> {
        self.dbc.messages.iter().map(|message| self.name_of(message)).collect()
    }

    fn name_of<'a>(&'a self, message: &'a can_dbc::Message) -> &'a str {
        long_name(self.dbc.message_attribute(message.id, "SystemMessageLongSymbol"), &message.name)
    }

    /// Whether `VFrameFormat` names an FD format. A number counts in the file's own list of them.
    fn is_fd(&self, message: &can_dbc::Message) -> bool {
        let place = match self.dbc.resolved_message_attribute(message.id, "VFrameFormat") {
            Some(AttributeValue::String(name)) if name.parse::<u8>().is_err() => {
                return name.ends_with("_FD");
            }
            value => value.and_then(number).map(|place| place as usize),
        };
        let is_definition = |line: &&str| line.contains("BA_DEF_ ") && line.contains("\"VFrameFormat\"");
        let definition = self.text.content.split(';').rfind(is_definition);
        match definition.and_then(|text| text.split_once("ENUM")) {
            Some((_, names)) => {
                place.and_then(|place| names.split(',').nth(place)).is_some_and(|name| name.contains("_FD"))
            }
            None => matches!(place, Some(14 | 15)),
        }
    }

    /// `GenSigStartValue`, which is a raw value.
    fn start(&self, message: &can_dbc::Message, signal: &str, field: &Field) -> u64 {
        match (self.dbc.resolved_signal_attribute(message.id, signal, "GenSigStartValue"), field.coding) {
            (Some(AttributeValue::Uint(raw)), Coding::Signed | Coding::Unsigned) => *raw,
            (value, coding) => match (value.and_then(number).unwrap_or(0.0), coding, field.bits) {
                (raw, Coding::Float, 32) => (raw as f32).to_bits().into(),
                (raw, Coding::Float, _) => raw.to_bits(),
                (raw, ..) => raw.round() as i128 as u64,
            },
        }
    }

    /// The message of this name, if there is one.
    pub fn message(&self, name: &str) -> Result<Option<Definition>> {
        let mut namesakes =
            self.dbc.messages.iter().filter(|message| message.name == name || self.name_of(message) == name);
        let Some(message) = namesakes.next() else { return Ok(None) };
        let heading = self.find(0, "BO_", 2, &message.name).unwrap_or_default();
        if namesakes.next().is_some() {
            return Err(self.text.place_of(heading).error(format!("two messages are called {name}")));
        }
        // The parser cuts an identifier that is too long down to one that may look right.
        let from = self.text.range_of(heading).start;
        let written =
            self.text.content[..from].split_whitespace().next_back().and_then(|word| word.parse().ok());
        let id = Id::from_flagged(written.unwrap_or(message.id.raw())).ok_or_else(|| {
            self.text
                .place_of(heading)
                .error(format!("the identifier of {name} has too many bits"))
                .hint("a DBC file marks an extended identifier by adding 2147483648 to it")
        })?;
        let attribute = |name| self.dbc.resolved_message_attribute(message.id, name).and_then(number);
        let signal = |signal: &can_dbc::Signal| {
            let place = self
                .find(from, "SG_", 1, &signal.name)
                .map_or(self.text.whole(), |word| self.text.place_of(word));
            let long = self.dbc.signal_attribute(message.id, &signal.name, "SystemSignalLongSymbol");
            let (field, condition) = (self.field(message, signal), self.condition(message, signal));
            Signal {
                name: long_name(long, &signal.name).to_owned(),
                short_name: signal.name.clone(),
                unit: signal.unit.clone(),
                start: self.start(message, &signal.name, &field),
                field,
                defect: condition.clone().err(),
                condition: condition.unwrap_or_default(),
                place,
            }
        };
        Ok(Some(Definition {
            name: name.to_owned(),
            id,
            length: message.size.try_into().unwrap_or(usize::MAX),
            cycle: attribute("GenMsgCycleTime").filter(|&ms| ms > 0.0).map(|ms| ms / 1e3),
            is_fd: self.is_fd(message),
            switches_rate: attribute("CANFD_BRS") != Some(0.0),
            signals: message.signals.iter().map(signal).collect(),
        }))
    }

    /// The first `name` after byte `from` that stands `nth` in a line that starts with `keyword`.
    fn find(&self, from: usize, keyword: &str, nth: usize, name: &str) -> Option<&str> {
        self.text.content[from..].lines().find_map(|line| {
            let mut words = line.split([' ', '\t', ':']).filter(|word| !word.is_empty());
            (words.next()? == keyword).then(|| words.nth(nth - 1))?.filter(|word| *word == name)
        })
    }

    fn field(&self, message: &can_dbc::Message, signal: &can_dbc::Signal) -> Field {
        let number = |value: &NumericValue| match *value {
            NumericValue::Uint(value) => value as f64,
            NumericValue::Int(value) => value as f64,
            NumericValue::Double(value) => value,
        };
        let limits = (number(&signal.min), number(&signal.max));
        let coding =
            match (self.dbc.extended_value_type_for_signal(message.id, &signal.name), &signal.value_type) {
                (
                    Some(SignalExtendedValueType::IEEEfloat32Bit | SignalExtendedValueType::IEEEdouble64bit),
                    _,
                ) => Coding::Float,
                (_, ValueType::Signed) => Coding::Signed,
                (_, ValueType::Unsigned) => Coding::Unsigned,
            };
        Field {
            start: signal.start_bit.try_into().unwrap_or(usize::MAX),
            bits: signal.size.try_into().unwrap_or(usize::MAX),
            big_endian: signal.byte_order == ByteOrder::BigEndian,
            coding,
            factor: signal.factor,
            offset: signal.offset,
            // `[0|0]` is how a file says that there are none.
            limits: (limits != (0.0, 0.0)).then_some(limits),
        }
    }

    /// `SG_MUL_VAL_` decides where there is one, however the signal itself is marked.
    fn condition(
        &self,
        message: &can_dbc::Message,
        signal: &can_dbc::Signal,
    ) -> std::result::Result<Option<(usize, Values)>, String> {
        let entries = |name: &str| {
            let entries = self.dbc.extended_multiplex.iter();
            entries
                .filter(|entry| entry.message_id == message.id && entry.signal_name == name)
                .collect::<Vec<_>>()
        };
        let lacking = || format!("is multiplexed, but {} lacks its multiplexer", message.name);
        if let entries @ [first, ..] = &entries(&signal.name)[..] {
            let name = &first.multiplexor_signal_name;
            if entries.iter().any(|entry| entry.multiplexor_signal_name != *name) {
                return Err("is given two multiplexers by SG_MUL_VAL_".to_owned());
            }
            let multiplexer =
                message.signals.iter().position(|other| other.name == *name).ok_or_else(lacking)?;
            let ranges = entries.iter().flat_map(|entry| &entry.mappings);
            return Ok(Some((multiplexer, ranges.map(|range| range.min_value..=range.max_value).collect())));
        }
        let (MultiplexIndicator::MultiplexedSignal(value)
        | MultiplexIndicator::MultiplexorAndMultiplexedSignal(value)) = signal.multiplexer_indicator
        else {
            return Ok(None);
        };
        let mut outermost = message.signals.iter().enumerate().filter(|(_, other)| {
            other.multiplexer_indicator == MultiplexIndicator::Multiplexor && entries(&other.name).is_empty()
        });
        match (outermost.next(), outermost.next()) {
            (Some((multiplexer, _)), None) => Ok(Some((multiplexer, vec![value..=value]))),
            (None, _) => Err(lacking()),
            _ => Err(format!("needs a SG_MUL_VAL_ line, because {} has several multiplexers", message.name)),
        }
    }
}
