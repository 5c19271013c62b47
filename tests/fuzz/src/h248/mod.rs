//! H.248 messages, to a registered gateway that has a call and a bearer.

#[path = "../../../../userspace/ix/tests/ix/model.rs"]
#[expect(dead_code, reason = "the front end's tests use the rest")]
mod model;
#[path = "../../../../userspace/h248/tests/support/refusal.rs"]
mod refusal;
#[path = "../../../../userspace/h248/tests/support/samples.rs"]
mod samples;
mod seeds;

use std::{
    mem,
    time::{Duration, SystemTime},
};

use trgw_gateway::RealmId;
use trgw_h248::{Encoding, Message, Transaction, tpkt};
use trgw_ix::{Calls, FrontEnd, Output, Settings};

use self::model::Model;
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
            scene.settle();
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
        let model = Model::new(None);
        let (mid, epoch) = ("mg".parse().unwrap(), (model.now, SystemTime::UNIX_EPOCH));
        let front_end = FrontEnd::new(mid, Settings::default(), epoch).unwrap();
        let mut scene = Self { model, front_end };
        for message in scene.settle() {
            if let [Transaction::Request(request)] = message.transactions() {
                scene.deliver(format!("!/2 mgc P={}{{C=-{{SC=ROOT}}}}", request.id).as_bytes());
            }
        }
        scene.deliver(seeds::SET_UP.as_bytes());
        assert_eq!(scene.model.targets().len(), 3);
        scene
    }

    fn deliver(&mut self, message: &[u8]) {
        let (now, controller) = (self.model.now, Settings::default().controllers[0]);
        self.front_end.handle_message(&mut self.model, now, controller, message);
        self.settle();
    }

    /// What the gateway sends, all of which must be readable.
    fn settle(&mut self) -> Vec<Message> {
        let now = self.model.now;
        self.model.run_timers();
        for notice in mem::take(&mut self.model.notices) {
            self.front_end.handle_notice(&self.model.gateway, now, notice);
        }
        self.front_end.poll(&mut self.model, now);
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
        for target in self.model.targets() {
            self.model.subtract(target).unwrap();
        }
        let gateway = &self.model.gateway;
        for (index, realm) in gateway.realms().iter().enumerate() {
            assert_eq!(gateway.free_blocks(RealmId(index)), realm.blocks());
        }
    }
}
