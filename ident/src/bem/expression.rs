//! Sums such as `0.5*float.heave-spar.pitch@0:-2`, as the command line gives them.

/// `weight*name@x:z`.
#[derive(Debug, PartialEq)]
pub struct Term<'a> {
    pub weight: f64,
    pub name: &'a str,
    /// x, y and z.
    pub pivot: Option<[f64; 3]>,
}

/// The terms of a sum, or what is wrong with it.
pub fn parse(sum: &str) -> Result<Vec<Term<'_>>, String> {
    let mut rest = sum.trim();
    let mut terms = Vec::new();
    while terms.is_empty() || !rest.is_empty() {
        let sign = if take(&mut rest, '-') {
            -1.0
        } else if take(&mut rest, '+') || terms.is_empty() {
            1.0
        } else {
            return Err(format!("expected + or - before `{rest}`"));
        };
        let mut after = rest;
        let factor = number(&mut after).filter(|_| take(&mut after, '*')).inspect(|_| rest = after);
        let end = rest.find(|c: char| !(c.is_alphanumeric() || c == '_' || c == '.')).unwrap_or(rest.len());
        let name = &rest[..end];
        if name.is_empty() {
            return Err(if rest.is_empty() {
                "a name is missing at the end".to_owned()
            } else {
                format!("expected a name at `{rest}`")
            });
        }
        rest = rest[end..].trim_start();
        let pivot = take(&mut rest, '@').then(|| point(&mut rest)).transpose()?;
        terms.push(Term { weight: sign * factor.unwrap_or(1.0), name, pivot });
    }
    Ok(terms)
}

fn take(rest: &mut &str, mark: char) -> bool {
    rest.strip_prefix(mark).map(|after| *rest = after.trim_start()).is_some()
}

/// Takes the longest number that the text starts with.
fn number(rest: &mut &str) -> Option<f64> {
    let parsed =
        |end: usize| Some((end, rest.get(..end)?.parse::<f64>().ok().filter(|number| number.abs() < 1e9)?));
    let (end, number) = (1..=rest.len().min(40)).rev().find_map(parsed)?;
    *rest = rest[end..].trim_start();
    Some(number)
}

fn point(rest: &mut &str) -> Result<[f64; 3], String> {
    let mut parts = vec![number(rest)];
    while take(rest, ':') {
        parts.push(number(rest));
    }
    match parts[..] {
        [Some(x), Some(z)] => Ok([x, 0.0, z]),
        [Some(x), Some(y), Some(z)] => Ok([x, y, z]),
        _ => Err("a pivot is written @X:Z or @X:Y:Z, in metres".to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signs_factors_and_pivots_are_told_apart() {
        let terms = parse("-pitch@-0.4:3e-1-2e-1 * 1.heave+ a_b").unwrap();
        let term = |weight, name, pivot| Term { weight, name, pivot };
        assert_eq!(
            terms,
            [
                term(-1.0, "pitch", Some([-0.4, 0.0, 0.3])),
                term(-0.2, "1.heave", None),
                term(1.0, "a_b", None)
            ]
        );
        for wrong in ["", "heave+", "heave pitch", "pitch@1", "2*", "heave*2"] {
            assert!(parse(wrong).is_err(), "{wrong}");
        }
    }
}
