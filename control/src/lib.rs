//! Reference controllers.
