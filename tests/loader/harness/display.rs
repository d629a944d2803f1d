//! An X server of the test's own.

use std::collections::HashSet;
use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use x11rb::connection::Connection;
use x11rb::protocol::xproto::{self, ConnectionExt, WindowClass};
use x11rb::protocol::xtest::ConnectionExt as _;
use x11rb::rust_connection::RustConnection;

use super::case::Case;
use super::driver::only_emulated;
use super::processes::signal;
use super::set_up::set_up;

pub struct Display {
    server: Child,
    pub name: String,
    connection: RustConnection,
}

impl Display {
    pub fn start(case: &Case) -> Self {
        only_emulated("it draws to Xvfb");
        let mut server = case.program("Xvfb");
        server.args(["-displayfd", "1", "-nolisten", "tcp"]);
        server.args(["-screen", "0", "1280x720x24", "-xkbdir"]);
        server.arg(set_up().tools.shared_data.join("X11/xkb")).stderr(Stdio::null());
        let mut server = server.spawn().unwrap();
        let mut number = String::new();
        BufReader::new(server.stdout.take().unwrap()).read_line(&mut number).unwrap();
        let name = format!(":{}", number.trim());
        Self {
            server,
            connection: RustConnection::connect(Some(&name)).expect("Xvfb did not start").0,
            name,
        }
    }

    fn root(&self) -> u32 {
        self.connection.setup().roots[0].root
    }

    pub fn new_window(&self) -> u32 {
        let window = self.connection.generate_id().unwrap();
        let class = WindowClass::INPUT_OUTPUT;
        self.connection
            .create_window(0, window, self.root(), 0, 0, 64, 64, 0, class, 0, &Default::default())
            .unwrap();
        self.connection.map_window(window).unwrap().check().unwrap();
        window
    }

    pub fn set_f12(&self, down: bool) {
        const F12: u8 = 96;
        let event = if down { xproto::KEY_PRESS_EVENT } else { xproto::KEY_RELEASE_EVENT };
        self.connection
            .xtest_fake_input(event, F12, 0, self.root(), 0, 0, 0)
            .unwrap()
            .check()
            .unwrap();
    }

    /// How many different colours are on the screen.
    pub fn colours(&self) -> usize {
        let format = xproto::ImageFormat::Z_PIXMAP;
        let request = self.connection.get_image(format, self.root(), 0, 0, 1280, 720, !0);
        let pixels = request.unwrap().reply().unwrap().data;
        pixels.chunks(4).collect::<HashSet<_>>().len()
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        // On SIGTERM, unlike SIGKILL, it removes its socket.
        signal(self.server.id() as i32, libc::SIGTERM);
        let _ = self.server.wait();
    }
}
