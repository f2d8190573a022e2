//! The loop allocates nothing, in lockstep or in real time, over a real socket.
#![allow(unsafe_code)]

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::time::Duration;

use wavetank_bridge::Pacer;

thread_local!(static ALLOCATIONS: Cell<u64> = const { Cell::new(0) });

struct Counting;

// SAFETY: the system allocator does all the work.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn the_loop_allocates_nothing() {
    let (mut link, controller) = common::connected();
    let mut pacer = Pacer::new(Duration::from_micros(500));
    let mut force = [0.0];
    let before = ALLOCATIONS.get();
    assert!(before > 0, "the counter counts");

    link.begin_run();
    for step in 0..200 {
        link.exchange(step, 0.0, &[1.0, 0.0], &mut force).unwrap();
        assert_eq!(force[0], f64::from(step + 1));
    }

    link.begin_run();
    let mut step = 0;
    while force[0] > -100.0 {
        link.wait(&mut pacer, &mut force).unwrap();
        link.publish(step, 0.0, &[-1.0, 0.0]);
        pacer.wait();
        step += 1;
    }

    assert_eq!(ALLOCATIONS.get(), before);
    link.finish("{}");
    assert_eq!(controller.join().unwrap(), "{}");
}
