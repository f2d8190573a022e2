//! End-to-end tests of the real `wavetank` binary. They are one target, so that it links once.

mod support;

mod contract;
