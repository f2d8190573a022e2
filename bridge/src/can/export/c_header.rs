//! A freestanding C99 header with the layout's packing and the controller's rules.

use super::dbc::{fill, plain, rules};
use crate::can::default_layout::MOST_IGNORED;
use crate::can::{Bitrates, Coding, Format, Layout, Message, Slot};
use crate::{Description, Signal};

/// The C header of a [default layout](Layout::standard).
pub fn c_header(layout: &Layout, description: &Description, rates: Bitrates) -> String {
    let flag = |set: bool| u8::from(set).to_string();
    let comment = rules(layout, description, rates)
        .lines()
        .map(|line| format!(" * {line}").trim_end().to_owned())
        .collect::<Vec<_>>();
    let mut values = vec![
        ("RULES", comment.join("\n")),
        ("PERIOD", format!("{:e}f", description.period as f32)),
        ("BITRATE", rates.nominal.to_string()),
        ("DATA_BITRATE", rates.data.unwrap_or(rates.nominal).to_string()),
        ("FD", flag(rates.format() != Format::Classic)),
        ("EXTENDED", flag(layout.messages().any(|message| message.id.is_extended()))),
        ("FRAME_BYTES", layout.messages().map(|message| message.length).max().unwrap_or(8).to_string()),
        ("END_ID", layout.end.as_ref().map(|end| format!("0x{}u", end.id)).unwrap_or_default()),
        ("MOST_IGNORED", MOST_IGNORED.to_string()),
    ];
    values.push(("SAMPLE", side("sample", &layout.samples, &description.sensors)));
    values.push(("COMMAND", side("command", &layout.commands, &description.commands)));
    fill(include_str!("header.h.in"), &values)
}

/// The type and functions of a sample or a command.
fn side(name: &str, messages: &[Message], signals: &[Signal]) -> String {
    let (mut members, mut pack, mut unpack) = <(String, String, String)>::default();
    for (number, message) in messages.iter().enumerate() {
        let (id, length) = (message.id, message.length);
        pack += &format!("    wtk_begin(&frames[{number}], 0x{id}u, {length}, {name}->run, {name}->step);\n");
        unpack += &format!("    case 0x{id}u:\n        if (!wtk_is_intact(frame, {length})) return -1;\n");
        for (index, Slot { name: member, field, .. }) in message.values() {
            let (place, value) = (format!("{}, {}", field.start, field.bits), format!("{name}->{member}"));
            let (factor, unit) = (field.factor as f32, plain(&signals[index].unit));
            let limit = field.limits.map(|(_, most)| most as f32);
            let limited =
                limit.map_or(value.clone(), |most| format!("wtk_limit({value}, {most:e}f, &saturated)"));
            let range = limit.map_or(String::new(), |most| format!(", within +-{most}"));
            let (raw, read, steps) = match field.coding {
                Coding::Float => (
                    format!("wtk_float_bits({limited})"),
                    format!("wtk_float(wtk_get(frame, {place}))"),
                    String::new(),
                ),
                _ => (
                    format!("wtk_round({limited} / {factor:e}f)"),
                    format!("(float)wtk_get_signed(frame, {place}) * {factor:e}f"),
                    format!(" in steps of {factor:.2e}"),
                ),
            };
            members += &format!("    float {member}; /* {unit}{range}{steps} */\n");
            pack += &format!("    wtk_put(&frames[{number}], {place}, {raw});\n");
            unpack += &format!("        {value} = {read};\n");
        }
        pack += &format!("    wtk_seal(&frames[{number}]);\n");
        unpack += "        break;\n";
    }
    let values = [
        ("name", name.to_owned()),
        ("NAME", name.to_uppercase()),
        ("FIRST_ID", messages.first().map(|first| format!("0x{}u", first.id)).unwrap_or_default()),
        ("FRAMES", messages.len().to_string()),
        ("MEMBERS", members),
        ("PACK", pack),
        ("UNPACK", unpack),
    ];
    fill(include_str!("side.h.in"), &values)
}
