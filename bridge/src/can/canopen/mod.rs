//! CANopen (CiA 301), with each PTO as a drive of the profile CiA 402.

mod cia402;
pub(crate) mod dictionary;
mod eds;
mod emergency;
pub(crate) mod node;
pub(crate) mod objects;
mod pdo;
mod profile;
mod sdo;
#[cfg(test)]
mod tests;
mod transport;

pub use eds::eds;
pub use profile::Profile;
pub(crate) use transport::CanopenTransport;
