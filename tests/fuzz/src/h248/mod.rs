//! H.248 messages, to a registered gateway that has a call and a bearer.

#[path = "../../../../userspace/ix/tests/ix/model.rs"]
mod model;
#[path = "../../../../userspace/h248/tests/support/refusal.rs"]
mod refusal;
#[path = "../../../../userspace/h248/tests/support/samples.rs"]
mod samples;
mod seeds;

use std::time::{Duration, SystemTime};

use trgw_gateway::{Commands, RealmId};
use trgw_h248::{Encoding, Message, Transaction, tpkt};
use trgw_ix::{FrontEnd, Output, Settings};

use self::model::{Model, model, run_timers, targets};
pub use self::seeds::{ber_seeds, text_seeds};

pub fn exercise_text(input: &[u8]) {
    exercise(input, |message| Encoding::detect(message) != Some(Encoding::Ber));
}

pub fn exercise_ber(input: &[u8]) {
    exercise(input, |message| Encoding::detect(message) == Some(Encoding::Ber));
}

fn exercise(input: &[u8], is_wanted: fn(&[u8]) -> bool) {
    let mut frames = tpkt::Decoder::default();
    frames.push(input);
    while let Ok(Some(_)) = frames.next_message() {}

    let messages: Vec<_> = crate::messages(input).filter(|message| is_wanted(message)).collect();
    // Setting a gateway up costs far more than refusing a message does.
    if messages.iter().filter(|message| check_codec(message)).count() > 0 {
        let mut scene = Scene::new();
        for message in messages {
            scene.deliver(message);
            scene.model.now += Duration::from_secs(3);
            scene.flush();
        }
        scene.release_all();
    }
}

/// Checks that what is read can be written in its own encoding, and read again. False if `input`
/// cannot be read.
fn check_codec(input: &[u8]) -> bool {
    let Ok(message) = Message::decode(input) else {
        refusal::check(input);
        return false;
    };
    let forms = [Encoding::Pretty, Encoding::Compact, Encoding::Ber, Encoding::BareBer];
    let was_text = Encoding::detect(input) != Some(Encoding::Ber);
    for form in forms {
        if let Ok(written) = message.encode(form)
            && form.is_text() == was_text
        {
            let again = Message::decode(&written).unwrap();
            assert!(!was_text || again.encode(form).unwrap() == written, "{message}\n{again}");
        }
    }
    true
}

struct Scene {
    model: Model,
    front_end: FrontEnd,
}

impl Scene {
    fn new() -> Self {
        let model = model(None);
        let (mid, epoch) = ("mg".parse().unwrap(), (model.now, SystemTime::UNIX_EPOCH));
        let front_end = FrontEnd::new(mid, Settings::default(), epoch).unwrap();
        let mut scene = Self { model, front_end };
        for message in scene.flush() {
            if let [Transaction::Request(request)] = message.transactions() {
                scene.deliver(format!("!/2 mgc P={}{{C=-{{SC=ROOT}}}}", request.id).as_bytes());
            }
        }
        scene.deliver(seeds::SET_UP.as_bytes());
        assert_eq!(targets(&scene.model).len(), 3);
        scene
    }

    fn deliver(&mut self, message: &[u8]) {
        let (now, controller) = (self.model.now, Settings::default().controllers[0]);
        self.front_end.handle_message(&mut self.model, now, controller, message);
        self.flush();
    }

    /// What the gateway sends, all of which must be readable.
    fn flush(&mut self) -> Vec<Message> {
        run_timers(&mut self.model, &mut self.front_end);
        let sent = |output| match output {
            Output::Send(_, bytes) => {
                let message = Message::decode(&bytes);
                assert!(message.is_ok(), "{message:?} in {}", bytes.escape_ascii());
                message.ok()
            }
            Output::Close(_) => None,
        };
        std::iter::from_fn(|| self.front_end.next_output()).filter_map(sent).collect()
    }

    /// No port may be left behind.
    fn release_all(&mut self) {
        for (context, termination) in targets(&self.model) {
            self.model.subtract(context, Some(termination)).unwrap();
        }
        let gateway = &self.model.gateway;
        for (index, realm) in gateway.realms().iter().enumerate() {
            assert_eq!(gateway.free_blocks(RealmId(index)), realm.blocks());
        }
    }
}
