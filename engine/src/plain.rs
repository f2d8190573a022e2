//! The loop is compiled a second time, with `PLAIN` set, for the commonest case: one coordinate on an ideal rig under
//! its PI, with nobody watching. Its step is so short that asking for absent parts would take most of the time.
//! The source and the arithmetic are the same; the compiler only knows which lists are empty or have one item.

/// A list that has one item in a plain case.
#[inline(always)]
pub fn one_if_plain<const PLAIN: bool, T>(items: &mut [T]) -> &mut [T] {
    if PLAIN { &mut items[..1] } else { items }
}

/// A list that is empty in a plain case.
#[inline(always)]
pub fn unless_plain<const PLAIN: bool, T>(items: &[T]) -> &[T] {
    if PLAIN { &[] } else { items }
}
