//! The DBC, which with its comments is the definition of the wire.

use crate::can::default_layout::MOST_IGNORED;
use crate::can::{Bitrates, Coding, Content, Layout, Message, Slot};
use crate::{Description, Signal};

/// In the order that Vector's tools give them, which other tools rely on.
const FRAME_FORMATS: &str = r#""StandardCAN","ExtendedCAN","reserved","J1939PG","reserved","reserved","reserved","reserved","reserved","reserved","reserved","reserved","reserved","reserved","StandardCAN_FD","ExtendedCAN_FD""#;

/// The DBC of a [default layout](Layout::standard).
pub fn dbc(layout: &Layout, description: &Description, rates: Bitrates) -> String {
    let sides = [
        (&layout.samples[..], &description.sensors[..], "Tank", "Controller"),
        (&layout.commands[..], &description.commands[..], "Controller", "Tank"),
        (layout.end.as_slice(), &[][..], "Tank", "Controller"),
    ];
    let (mut messages, mut comments, mut attributes, mut floats) =
        <(String, String, String, String)>::default();
    for (side, signals, sender, receiver) in sides {
        for message in side {
            let id = message.id.flagged();
            messages += &format!("\nBO_ {id} {}: {} {sender}\n", message.name, message.length);
            comments += &format!("CM_ BO_ {id} \"{}\";\n", message_comment(layout, message));
            for slot in &message.slots {
                messages += &signal_line(slot, signals, receiver);
                comments += &format!("CM_ SG_ {id} {} \"{}\";\n", slot.name, signal_comment(slot, signals));
                if slot.field.coding == Coding::Float {
                    floats += &format!("SIG_VALTYPE_ {id} {} : 1;\n", slot.name);
                }
            }
            let format = u8::from(message.id.is_extended()) + rates.data.map_or(0, |_| 14);
            attributes += &format!("BA_ \"VFrameFormat\" BO_ {id} {format};\n");
            if Some(message) != layout.end.as_ref() {
                attributes += &format!("BA_ \"GenMsgCycleTime\" BO_ {id} {:.0};\n", description.period * 1e3);
            }
        }
    }
    format!(
        "VERSION \"wavetank 1\"\n\nNS_ :\n\tCM_\n\tBA_DEF_\n\tBA_\n\tBA_DEF_DEF_\n\tSIG_VALTYPE_\n\nBS_:\n\nBU_: Tank Controller\n\
         {messages}\nCM_ \"{}\";\n{comments}\
         BA_DEF_ \"BusType\" STRING;\nBA_DEF_ \"Baudrate\" INT 0 1000000;\n\
         BA_DEF_ BO_ \"GenMsgCycleTime\" INT 0 2147483647;\nBA_DEF_ BO_ \"VFrameFormat\" ENUM {FRAME_FORMATS};\n\
         BA_DEF_DEF_ \"BusType\" \"CAN\";\nBA_DEF_DEF_ \"Baudrate\" 1000000;\n\
         BA_DEF_DEF_ \"GenMsgCycleTime\" 0;\nBA_DEF_DEF_ \"VFrameFormat\" \"StandardCAN\";\n\
         BA_ \"BusType\" \"{}\";\nBA_ \"Baudrate\" {};\n{attributes}{floats}",
        rules(layout, description, rates).trim_end(),
        rates.data.map_or("CAN", |_| "CAN FD"),
        rates.nominal,
    )
}

pub(super) fn rules(layout: &Layout, description: &Description, rates: Bitrates) -> String {
    let names = |messages: &[Message]| {
        messages.iter().map(|message| message.name.as_str()).collect::<Vec<_>>().join(", ")
    };
    let bus = match rates.data {
        Some(data) => format!("CAN FD at {} bit/s, with data at {data} bit/s.", rates.nominal),
        None => format!("Classic CAN at {} bit/s.", rates.nominal),
    };
    let values = [
        ("BUS", bus),
        ("PERIOD", description.period.to_string()),
        ("SAMPLES", names(&layout.samples)),
        ("LAST", layout.samples.last().map(|last| last.name.clone()).unwrap_or_default()),
        ("COMMANDS", names(&layout.commands)),
        ("MOST_IGNORED", MOST_IGNORED.to_string()),
    ];
    fill(include_str!("rules.txt"), &values)
}

fn message_comment(layout: &Layout, message: &Message) -> &'static str {
    if layout.samples.last() == Some(message) {
        "This frame ends a sample. The rules are in the comment on the whole file."
    } else if layout.samples.contains(message) {
        "Part of a sample; more frames follow."
    } else if layout.commands.contains(message) {
        "Send this in answer to every sample, with that sample's run and step."
    } else {
        "Nothing is left to run. Sent several times, with the last sample's run and step."
    }
}

fn signal_comment(slot: &Slot, signals: &[Signal]) -> String {
    match slot.content {
        Content::Value { index, .. } => plain(&signals[index].name),
        Content::Step => {
            "Periods since the run began, modulo 65536. A command repeats its sample's.".to_owned()
        }
        Content::Run => {
            "Counts runs, modulo 16. A command repeats its sample's. A new run resets the controller."
                .to_owned()
        }
        _ => "CRC-8/SAE-J1850 of the identifier's low byte and then the other data bytes.".to_owned(),
    }
}

fn signal_line(Slot { name, field, content }: &Slot, signals: &[Signal], receiver: &str) -> String {
    let (unit, (least, most)) = match content {
        Content::Value { index, .. } => (plain(&signals[*index].unit), field.limits.unwrap_or_default()),
        _ => (String::new(), (0.0, field.mask() as f64)),
    };
    let sign = if field.coding == Coding::Unsigned { '+' } else { '-' };
    format!(
        " SG_ {name} : {}|{}@1{sign} ({},0) [{least}|{most}] \"{unit}\" {receiver}\n",
        field.start, field.bits, field.factor
    )
}

/// A unit or name that cannot end the string or comment that it stands in.
pub(super) fn plain(text: &str) -> String {
    text.replace(|c: char| !(c.is_ascii_alphanumeric() || " ./^_-%".contains(c)), "_")
}

/// Fills each `@NAME@` of a template.
pub(super) fn fill(template: &str, values: &[(&str, String)]) -> String {
    values.iter().fold(template.to_owned(), |text, (name, value)| text.replace(&format!("@{name}@"), value))
}
