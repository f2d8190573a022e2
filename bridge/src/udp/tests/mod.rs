//! The wire's rules, with the real tank and client code on a simulated network in virtual time.

mod client;
mod codec;
mod lockstep;
mod realtime;
mod virtual_network;
