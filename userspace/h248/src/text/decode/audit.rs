//! The Audit descriptor.

use super::scanner::Parser;
use crate::progress::Parsed;
use crate::text::Token;
use crate::{
    Audit, AuditItem, ControlAudit, DescriptorKind, MediaAudit, PropertyAudit, StateAudit,
    StreamAudit,
};

impl Parser<'_> {
    pub(super) fn audit(&mut self) -> Parsed<Audit> {
        let mut audit = Audit::default();
        self.expect(b'{')?;
        if !self.eat(b'}') {
            self.items(|parser| parser.audit_item(&mut audit))?;
        }
        Ok(audit)
    }

    pub(super) fn audit_item(&mut self, audit: &mut Audit) -> Parsed<()> {
        let kind = self.enumeration()?;
        if !matches!(self.peek(), Some(b'{' | b'=')) {
            audit.descriptors.push(kind);
            return Ok(());
        }
        let item = match kind {
            DescriptorKind::Media => AuditItem::Media(self.media_audit()?),
            DescriptorKind::Events => {
                let request_id = self.eat(b'=').then(|| self.request_id()).transpose()?;
                let event = self.braced(Self::event)?;
                AuditItem::Event { request_id, name: event.name, stream: event.stream }
            }
            DescriptorKind::EventBuffer => {
                let event = self.braced(Self::event)?;
                AuditItem::EventBuffer { name: event.name, stream: event.stream }
            }
            DescriptorKind::Signals => {
                let Some(item) = self.braced(Self::signal_audit)? else {
                    audit.descriptors.push(kind);
                    return Ok(());
                };
                item
            }
            DescriptorKind::DigitMap => AuditItem::DigitMap(self.assigned(Self::name)?),
            DescriptorKind::Statistics => AuditItem::Statistic(self.braced(Self::item_name)?),
            DescriptorKind::Packages => AuditItem::Package(self.braced(Self::package_version)?),
            _ => return self.unexpected(self.offset, "',' or '}'"),
        };
        audit.items.push(item);
        Ok(())
    }

    fn signal_audit(&mut self) -> Parsed<Option<AuditItem>> {
        if self.peek() == Some(b'}') {
            return Ok(None);
        }
        if !self.eat_token(Token::SignalList) {
            return Ok(Some(AuditItem::Signal(self.signal()?)));
        }
        let id = self.assigned(Self::number)?;
        let signal = (self.peek() == Some(b'{')).then(|| self.braced(Self::signal));
        Ok(Some(AuditItem::SignalList(id, signal.transpose()?)))
    }

    fn media_audit(&mut self) -> Parsed<MediaAudit> {
        let mut state = None;
        let streams = self.streams(
            |parser| parser.once(&mut state, Self::state_audit),
            |id| StreamAudit { id, ..StreamAudit::default() },
            Self::stream_audit_item,
        )?;
        Ok(MediaAudit { state, streams })
    }

    fn stream_audit_item(&mut self, token: Option<Token>, audit: &mut StreamAudit) -> Parsed<()> {
        match token {
            Some(Token::Statistics) => {
                self.once(&mut audit.statistic, |parser| parser.braced(Self::item_name))
            }
            Some(Token::LocalControl) => self.once(&mut audit.control, Self::control_audit),
            Some(Token::Local) => self.once(&mut audit.local, Self::session_description),
            Some(Token::Remote) => self.once(&mut audit.remote, Self::session_description),
            _ => self.wrong_word("a part of a stream to audit"),
        }
    }

    fn state_audit(&mut self) -> Parsed<StateAudit> {
        let mut audit = StateAudit::default();
        self.block(|parser| {
            match parser.token() {
                Some(Token::ServiceStates) if parser.peek() == Some(b'=') => {
                    parser.assign(&mut audit.select_service_state, Self::enumeration)?;
                }
                Some(Token::ServiceStates) => audit.service_state = true,
                Some(Token::Buffer) => audit.buffer = true,
                _ => parser.property_audit(&mut audit.properties)?,
            }
            Ok(())
        })?;
        Ok(audit)
    }

    fn control_audit(&mut self) -> Parsed<ControlAudit> {
        let mut audit = ControlAudit::default();
        self.block(|parser| {
            match parser.token() {
                Some(Token::Mode) if parser.peek() == Some(b'=') => {
                    parser.assign(&mut audit.select_mode, Self::enumeration)?;
                }
                Some(Token::Mode) => audit.mode = true,
                Some(Token::ReservedValue) => audit.reserve_value = true,
                Some(Token::ReservedGroup) => audit.reserve_group = true,
                _ => parser.property_audit(&mut audit.properties)?,
            }
            Ok(())
        })?;
        Ok(audit)
    }

    /// Adds the property whose name was read last. `a/b, a/b = 1` is one item, as it is in BER.
    pub(super) fn property_audit(&mut self, properties: &mut Vec<PropertyAudit>) -> Parsed<()> {
        let name = self.reread(Self::item_name)?;
        let selects = !matches!(self.peek(), Some(b',' | b'}'));
        let select = selects.then(|| self.parameter_value()).transpose()?;
        properties.pop_if(|last| selects && last.name == name && last.select.is_none());
        properties.push(PropertyAudit { name, select });
        Ok(())
    }
}
