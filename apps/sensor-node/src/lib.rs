//! Shows an LM75's reading on an SSD1306, and publishes it by MQTT over TLS. Its arguments are
//! the broker and its authority's certificate. Run each line in a terminal of its own:
//!
//! ```sh
//! sh apps/sensor-node/broker.sh
//! mosquitto_sub -L mqtts://127.0.0.1/pepita/celsius --cafile target/broker/ca.crt
//! cargo xtask qemu --config apps/sensor-node/config.toml --online -- 10.0.2.2:8883 "$(cat target/broker/ca.crt)"
//! ```
#![no_std]

extern crate alloc;

use alloc::{boxed::Box, format, string::String};
use embassy_sync::{blocking_mutex::raw::CriticalSectionRawMutex, signal::Signal};
use embassy_time::{Duration, Ticker, Timer, WithTimeout};
use embedded_graphics::mono_font::{MonoTextStyle, iso_8859_1::FONT_10X20};
use embedded_graphics::{pixelcolor::BinaryColor::On, prelude::*, text::Text};
use minimq::{Buffers, ConfigBuilder, Publication, QoS, Session};
use pepita::{env, i2c::I2c, net::TcpStream, println, task, tls::Client};
use ssd1306::{I2CDisplayInterface, Ssd1306Async, prelude::*};

type Result<T = ()> = core::result::Result<T, Box<dyn core::error::Error>>;

const LM75: u8 = 0x48;
const PERIOD: Duration = Duration::from_secs(1);
/// A broker that is silent for this long counts as gone.
const PATIENCE: Duration = Duration::from_secs(10);

/// Only the latest waits for the broker.
static READING: Signal<CriticalSectionRawMutex, String> = Signal::new();

pub fn main() -> Result {
    let (broker, authority) = env::args().nth(1).zip(env::args().nth(2)).ok_or(
        "give the broker as HOST:PORT, and its authority's certificate; see the example's source",
    )?;
    let (name, _port) = broker.rsplit_once(':').ok_or("give the broker as HOST:PORT")?;
    let tls = Client::with_ca(authority)?;
    task::run(async |spawner| {
        spawner.spawn(measure(I2c::open(0)?, I2c::open(0)?)?);
        loop {
            if let Err(cause) = publish(&tls, broker, name).await {
                println!("Offline: {cause}");
            }
            Timer::after(2 * PERIOD).await;
        }
    })
}

/// Goes on whatever becomes of the broker.
#[embassy_executor::task]
async fn measure(sensor: I2c, display: I2c) {
    let bus = I2CDisplayInterface::new(display);
    let display = Ssd1306Async::new(bus, DisplaySize128x64, DisplayRotation::Rotate0);
    let mut display = display.into_buffered_graphics_mode();
    let (mut is_set_up, mut shown, mut ticker) = (false, String::new(), Ticker::every(PERIOD));
    loop {
        let mut bytes = [0; 2];
        let read = sensor.write_read_async(LM75, &[0], &mut bytes).await;
        let celsius = format!("{:.1}", f32::from(i16::from_be_bytes(bytes)) / 256.0);
        let text = if read.is_ok() { format!("{celsius} °C") } else { "no sensor".into() };
        read.map_or_else(|cause| println!("{cause}"), |()| READING.signal(celsius));
        if text != shown || !is_set_up {
            is_set_up = is_set_up || display.init().await.is_ok();
            display.clear_buffer();
            let font = MonoTextStyle::new(&FONT_10X20, On);
            Text::new(&text, Point::new(20, 38), font).draw(&mut display).unwrap();
            (is_set_up, shown) = (is_set_up && display.flush().await.is_ok(), text);
        }
        ticker.next().await;
    }
}

/// Publishes each reading, until the connection fails.
async fn publish(tls: &Client, broker: &str, name: &str) -> Result {
    let (mut received, mut sent) = ([0; 256], [0; 256]);
    let mut session = Session::new(ConfigBuilder::new(Buffers::new(&mut received, &mut sent)));
    let mut mqtt = in_time(async {
        let stream = tls.handshake_async(name, TcpStream::connect_async(broker).await?).await?;
        Ok(session.connect(stream).await?)
    })
    .await?;
    println!("Connected to {broker}");
    loop {
        let celsius = READING.wait().await;
        in_time(async {
            mqtt.publish(Publication::text("pepita/celsius", &celsius).qos(QoS::AtLeastOnce))
                .await?;
            while !mqtt.session().is_publish_quiescent() {
                mqtt.poll().await?;
            }
            Ok(())
        })
        .await?;
    }
}

async fn in_time<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    work.with_timeout(PATIENCE).await.map_err(|_| "the broker does not answer")?
}
