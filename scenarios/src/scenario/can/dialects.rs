//! Bringing a DBC file into the parser's grammar, which is narrower than what tools write. Every
//! byte keeps its place, so errors can point into the original.

/// Statements that say nothing about the bits, which is where tools differ most.
const UNUSED: [&str; 21] = [
    "CM_",
    "VAL_",
    "VAL_TABLE_",
    "BA_DEF_",
    "BA_DEF_REL_",
    "BA_REL_",
    "BA_DEF_DEF_REL_",
    "BA_DEF_SGTYPE_",
    "BA_SGTYPE_",
    "BO_TX_BU_",
    "SIG_GROUP_",
    "SIG_TYPE_REF_",
    "SIGTYPE_VALTYPE_",
    "SGTYPE_",
    "SGTYPE_VAL_",
    "EV_",
    "EV_DATA_",
    "ENVVAR_DATA_",
    "CAT_DEF_",
    "CAT_",
    "FILTER",
];
/// A stray quote must not make one of these look like part of a comment.
const USED: [&str; 6] = ["BO_ ", "SG_ ", "BA_ ", "BA_DEF_DEF_ ", "SIG_VALTYPE_ ", "SG_MUL_VAL_ "];
const USED_ATTRIBUTES: [&str; 6] = [
    "GenMsgCycleTime",
    "GenSigStartValue",
    "VFrameFormat",
    "CANFD_BRS",
    "SystemMessageLongSymbol",
    "SystemSignalLongSymbol",
];

/// The text with spaces for unused statements, and with the usual spelling of the others.
pub fn normalised(text: &str) -> String {
    let (mut kept, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(line) = rest.split_inclusive('\n').next() {
        // A keyword alone is an entry of the `NS_` list.
        let (keyword, after) = line.trim().split_once([' ', '\t']).unwrap_or_default();
        let is_unused = match keyword {
            "BA_" | "BA_DEF_DEF_" => !USED_ATTRIBUTES.iter().any(|name| after.contains(name)),
            _ => UNUSED.contains(&keyword),
        };
        let holds_used = |text: &str| {
            text.lines().skip(1).any(|line| USED.iter().any(|word| line.trim().starts_with(word)))
        };
        match (is_unused.then(|| statement(rest)).flatten().filter(|unused| !holds_used(unused)), keyword) {
            (Some(unused), _) => {
                kept.extend(unused.bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }))
            }
            (None, "SG_") => kept.push_str(&signal_line(line)),
            // The format's own description has no colon here, though most tools write one.
            (None, "SIG_VALTYPE_") if !line.contains(':') => {
                let before_value =
                    line.trim_end().trim_end_matches([';', ' ']).rfind([' ', '\t']).unwrap_or(0);
                kept.extend([&line[..before_value], ":", &line[before_value + 1..]]);
            }
            (None, _) => kept.push_str(line),
        }
        rest = &text[kept.len()..];
    }
    kept
}

/// Some tools mark a multiplexer with a bare `m`, or part the receivers by spaces.
fn signal_line(line: &str) -> String {
    let mut line = line.to_owned();
    if let Some((head, _)) = line.split_once(':')
        && head.split_whitespace().nth(2) == Some("m")
    {
        let end = head.trim_end().len();
        line.replace_range(end - 1..end, "M");
    }
    if let Some((_, receivers)) = line.trim_end().rsplit_once('"')
        && let Some((_, others)) = receivers.trim_start().split_once([' ', '\t', ','])
        && others.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_ \t,".contains(&byte))
    {
        let end = line.trim_end().len();
        let blank = " ".repeat(others.len() + 1);
        line.replace_range(end - blank.len()..end, &blank);
    }
    line
}

/// A unit without the wrapping that some tools give it, as in `angular_speed:rpm`, `[Nm]` or `Unit_Meter`.
pub fn bare_unit(unit: &str) -> &str {
    let unit = unit.rsplit(':').next().unwrap_or(unit).trim().trim_start_matches('[').trim_end_matches(']');
    match unit.strip_prefix("Unit_") {
        Some("NewtoMeter") => "Nm",
        Some("Newto") => "N",
        Some("DegreOfArc") => "deg",
        Some("DegreOfArcPerSecon") => "deg/s",
        Some("MinutInver") => "rpm",
        Some("MilliMeter") => "mm",
        Some("MeterPerSecon") => "m/s",
        Some("MeterPerSeconSquar") => "m/s^2",
        Some(other) => other,
        None => unit,
    }
}

/// The statement that `text` starts with, up to its semicolon.
fn statement(text: &str) -> Option<&str> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'"' if !is_escaped => is_quoted = !is_quoted,
            b';' if !is_quoted => return Some(&text[..=at]),
            _ => {}
        }
        is_escaped = byte == b'\\' && !is_escaped;
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_unused_statements_go() {
        let text = "NS_ :\n\tCM_\nCM_ BO_ 1\n \"5\\\" für; \\\\\";\nVAL_ 1 a 1 \"x\"\n 2 \"y\" ; BO_ 2\n";
        let kept = normalised(text);
        assert_eq!(kept.split_whitespace().collect::<Vec<_>>(), ["NS_", ":", "CM_", "BO_", "2"]);
        assert_eq!((kept.len(), kept.lines().count()), (text.len(), text.lines().count()));

        for broken in
            ["CM_ \"a\"\nSIG_VALTYPE_ 1 a : 1;\n", "CM_ \"5\" a\";\nSIG_VALTYPE_ 1 a : 1;\nBA_ \";\n"]
        {
            assert_eq!(normalised(broken), broken);
        }
    }
}
