//! cannelloni: frames in UDP datagrams.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::ops::Range;
use std::time::Duration;

use super::{Bus, Incoming};
use crate::address::unless_idle;
use crate::can::cannelloni::{self, LONGEST_SENT, MOST_FRAMES};
use crate::can::frame::Frame;
use crate::udp::codec::RECEIVE_BUFFER;
use crate::{Error, os};

pub struct Tunnel {
    socket: UdpSocket,
    peer: Option<SocketAddr>,
    /// The user named the peer, which may then send from any of its ports.
    is_named: bool,
    sequence: u8,
    outgoing: Vec<u8>,
    incoming: Vec<u8>,
    unread: Range<usize>,
}

impl Tunnel {
    /// Also gives the address really bound.
    pub fn bind(address: SocketAddr, peer: Option<SocketAddr>) -> Result<(Self, SocketAddr), Error> {
        if let Some(peer) = peer
            && (peer == address
                || peer.is_ipv4() != address.is_ipv4()
                || (address.ip().is_loopback() && !peer.ip().is_loopback()))
        {
            return Err(Error::Bus(format!(
                "a tunnel at {address} cannot reach a peer at {peer}; give it a port of its own, and this machine's address on the peer's network"
            )));
        }
        let bind = || {
            let socket = UdpSocket::bind(address)?;
            socket.set_nonblocking(true)?;
            Ok((socket.local_addr()?, socket))
        };
        let (bound, socket) = bind().map_err(|cause| Error::Bind { address, cause })?;
        let tunnel = Self {
            socket,
            peer,
            is_named: peer.is_some(),
            sequence: 0,
            outgoing: Vec::with_capacity(LONGEST_SENT),
            incoming: vec![0; RECEIVE_BUFFER],
            unread: 0..0,
        };
        Ok((tunnel, bound))
    }

    fn next_frame(&mut self) -> Option<Incoming> {
        let mut rest = &self.incoming[self.unread.clone()];
        let frame = cannelloni::take_frame(&mut rest)?;
        self.unread.start = self.unread.end - rest.len();
        Some(frame.map_or_else(Incoming::of_error_frame, Incoming::Frame))
    }
}

impl Bus for Tunnel {
    fn is_connected(&self) -> bool {
        self.peer.is_some()
    }

    fn send(&mut self, frames: &[Frame]) -> io::Result<usize> {
        let Some(peer) = self.peer else { return Ok(0) };
        let frames = &frames[..frames.len().min(MOST_FRAMES)];
        cannelloni::encode(&mut self.outgoing, self.sequence, frames);
        if unless_idle(self.socket.send_to(&self.outgoing, peer))?.is_none() {
            return Ok(0);
        }
        self.sequence = self.sequence.wrapping_add(1);
        Ok(frames.len())
    }

    fn why_blocked(&self) -> &'static str {
        "the network takes no datagrams for the peer"
    }

    fn forget_peer(&mut self) {
        self.peer.take_if(|_| !self.is_named);
    }

    fn receive(&mut self, limit: Duration, may_replace: bool) -> io::Result<Option<Incoming>> {
        if let Some(incoming) = self.next_frame() {
            return Ok(Some(incoming));
        }
        if !limit.is_zero() && !os::await_readable(&self.socket, limit) {
            return Ok(None);
        }
        let Some((length, from)) = unless_idle(self.socket.recv_from(&mut self.incoming))? else {
            return Ok(None);
        };
        let frames = match cannelloni::decode(&self.incoming[..length]) {
            Ok(frames) => length - frames.len()..length,
            Err(cause) => return Ok(Some(Incoming::Malformed(cause))),
        };
        let is_peer = self.peer.is_some_and(|peer| peer == from || (self.is_named && peer.ip() == from.ip()));
        if !is_peer {
            if self.is_named || (self.peer.is_some() && !may_replace) {
                return Ok(Some(Incoming::OtherPeer));
            }
            (self.peer, self.unread) = (Some(from), frames);
            return Ok(Some(Incoming::NewPeer));
        }
        self.unread = frames;
        Ok(self.next_frame().or(Some(Incoming::Ignored)))
    }
}
