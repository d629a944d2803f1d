pub mod capture;
pub mod demo;
pub mod devices;
pub mod dump;
pub mod emulate;
pub mod info;
pub mod inspect;
pub mod replay;
