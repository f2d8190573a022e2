//! A user's DBC file.

use std::ops::RangeInclusive;

use can_dbc::{
    AttributeValue, ByteOrder, Dbc, DbcError, MultiplexIndicator, NumericValue, SignalExtendedValueType,
    ValueType,
};
use wavetank_bridge::can::{Coding, Field, Id};
use wavetank_input::{InputError, Place, Result, Source, Text};

use super::comments;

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
    pub signals: Vec<Signal>,
}

pub struct Signal {
    pub name: String,
    pub unit: String,
    pub field: Field,
    /// The multiplexer that it depends on, and the values of that at which it is present.
    pub condition: Option<(usize, Values)>,
    pub place: Place,
}

impl Database {
    pub fn read(source: &Source) -> Result<Self> {
        let mut text = source.text()?.within(MAX_MEBIBYTES)?;
        // The grammar wants every line ended, the last included.
        text.content.push('\n');
        match Dbc::try_from(comments::blanked(&text.content).as_str()) {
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
        self.dbc.messages.iter().map(|message| message.name.as_str()).collect()
    }

    /// The message of this name, if there is one.
    pub fn message(&self, name: &str) -> Result<Option<Definition>> {
        let mut namesakes = self.dbc.messages.iter().filter(|message| message.name == name);
        let Some(message) = namesakes.next() else { return Ok(None) };
        let heading = self.find(0, "BO_", 2, name).unwrap_or_default();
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
        let cycle =
            self.dbc.resolved_message_attribute(message.id, "GenMsgCycleTime").and_then(
                |value| match *value {
                    AttributeValue::Uint(ms) => Some(ms as f64),
                    AttributeValue::Int(ms) => Some(ms as f64),
                    AttributeValue::Double(ms) => Some(ms),
                    _ => None,
                },
            );
        let signal = |signal: &can_dbc::Signal| {
            let place = self
                .find(from, "SG_", 1, &signal.name)
                .map_or(self.text.whole(), |word| self.text.place_of(word));
            Ok(Signal {
                name: signal.name.clone(),
                unit: signal.unit.clone(),
                field: self.field(message, signal),
                condition: self.condition(message, signal).map_err(|error| error.or_at(place.clone()))?,
                place,
            })
        };
        Ok(Some(Definition {
            name: name.to_owned(),
            id,
            length: message.size.try_into().unwrap_or(usize::MAX),
            cycle: cycle.filter(|&ms| ms > 0.0).map(|ms| ms / 1e3),
            signals: message.signals.iter().map(signal).collect::<Result<_>>()?,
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

    fn condition(
        &self,
        message: &can_dbc::Message,
        signal: &can_dbc::Signal,
    ) -> Result<Option<(usize, Values)>> {
        let (MultiplexIndicator::MultiplexedSignal(value)
        | MultiplexIndicator::MultiplexorAndMultiplexedSignal(value)) = signal.multiplexer_indicator
        else {
            return Ok(None);
        };
        let extended = self
            .dbc
            .extended_multiplex
            .iter()
            .find(|entry| entry.message_id == message.id && entry.signal_name == signal.name);
        let multiplexer = message.signals.iter().position(|other| match extended {
            Some(entry) => other.name == entry.multiplexor_signal_name,
            None => other.multiplexer_indicator == MultiplexIndicator::Multiplexor,
        });
        let values = match extended {
            Some(entry) => entry.mappings.iter().map(|range| range.min_value..=range.max_value).collect(),
            None => vec![value..=value],
        };
        let missing = || {
            InputError::new(format!(
                "{} is multiplexed, but {} lacks its multiplexer",
                signal.name, message.name
            ))
        };
        Ok(Some((multiplexer.ok_or_else(missing)?, values)))
    }
}
