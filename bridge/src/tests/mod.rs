//! One conformance suite, over every transport, on real sockets and terminals.
//!
//! SocketCAN's part is ignored unless asked for, because it needs the interface vcan0.

mod allocations;
mod canopen;
mod conformance;
mod controller;
mod slcan;
mod wires;

/// Makes a test of each rule for one wire.
macro_rules! conforms {
    ($(#[$attribute:meta])* $name:ident: $wire:expr) => {
        conforms!(@each [$(#[$attribute])*] $name: $wire;
            lockstep_is_exact_over_several_runs
            lost_doubled_and_reordered_messages_change_nothing
            the_controller_may_start_late
            steps_may_be_skipped
            a_restarted_controller_rejoins_and_is_counted
            a_dead_controller_is_a_named_timeout
            a_command_that_is_not_finite_is_a_fault
            real_time_never_waits_and_drops_what_is_out_of_turn
            periods_that_the_tank_skips_do_not_time_out
            the_loop_allocates_nothing);
    };
    (@each $attributes:tt $name:ident: $wire:expr; $($rule:ident)*) => {
        mod $name {
            use super::wires::Wire;
            $(conforms!(@one $attributes $wire, $rule);)*
        }
    };
    (@one [$($attribute:tt)*] $wire:expr, $rule:ident) => {
        #[test]
        $($attribute)*
        fn $rule() {
            super::conformance::$rule($wire);
        }
    };
}

conforms!(udp: Wire::Udp);
conforms!(slcan_adapter_listening: Wire::Listening(crate::can::Role::Adapter));
conforms!(slcan_adapter_connecting: Wire::Connecting(crate::can::Role::Adapter));
conforms!(slcan_host_listening: Wire::Listening(crate::can::Role::Host));
conforms!(slcan_host_connecting: Wire::Connecting(crate::can::Role::Host));
#[cfg(target_os = "linux")]
conforms!(slcan_adapter_serial: Wire::Serial(crate::can::Role::Adapter));
#[cfg(target_os = "linux")]
conforms!(slcan_host_serial: Wire::Serial(crate::can::Role::Host));
conforms!(slcan_fd: Wire::Fd(&Wire::Listening(crate::can::Role::Host)));
conforms!(cannelloni: Wire::Cannelloni);
conforms!(cannelloni_fd: Wire::Fd(&Wire::Cannelloni));
conforms!(#[ignore = "needs vcan0, and one test at a time"] socketcan: Wire::SocketCan);
conforms!(#[ignore = "needs vcan0, and one test at a time"] socketcan_fd: Wire::Fd(&Wire::SocketCan));
