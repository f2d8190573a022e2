//! Removing comments and value tables from a DBC file before it is parsed. The tank does not need
//! them, and they are where tools differ most from the parser's grammar.

const UNUSED: [&str; 4] = ["CM_", "VAL_", "VAL_TABLE_", "BA_DEF_"];
/// A stray quote must not make one of these look like part of a comment.
const USED: [&str; 6] = ["BO_ ", "SG_ ", "BA_ ", "BA_DEF_DEF_ ", "SIG_VALTYPE_ ", "SG_MUL_VAL_ "];

/// The text with spaces for those statements, so that all else keeps its place.
pub fn blanked(text: &str) -> String {
    let (mut kept, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(line) = rest.split_inclusive('\n').next() {
        // A keyword alone is an entry of the `NS_` list.
        let is_unused = line.trim().split_once([' ', '\t']).is_some_and(|(word, _)| UNUSED.contains(&word));
        let holds_used =
            |text: &str| text.lines().any(|line| USED.iter().any(|word| line.trim().starts_with(word)));
        match is_unused.then(|| statement(rest)).flatten().filter(|unused| !holds_used(unused)) {
            Some(unused) => kept.extend(unused.bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' })),
            None => kept.push_str(line),
        }
        rest = &text[kept.len()..];
    }
    kept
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
        let kept = blanked(text);
        assert_eq!(kept.split_whitespace().collect::<Vec<_>>(), ["NS_", ":", "CM_", "BO_", "2"]);
        assert_eq!((kept.len(), kept.lines().count()), (text.len(), text.lines().count()));

        for broken in
            ["CM_ \"a\"\nSIG_VALTYPE_ 1 a : 1;\n", "CM_ \"5\" a\";\nSIG_VALTYPE_ 1 a : 1;\nBA_ \";\n"]
        {
            assert_eq!(blanked(broken), broken);
        }
    }
}
