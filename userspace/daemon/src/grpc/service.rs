//! The service `trgw.v1.Gateway`.

use prost::{Message, Name};
use tonic::{Request, Response, Status};
use trgw_gateway::{AddressFilter, ContextId, ContextRequest, TerminationId};
use trgw_proto::v1::{self, gateway_server::Gateway};

use super::{
    bearers,
    describe::{self, refusal},
    enums, findings, monitoring, overload,
    parse::{self, Remotes, invalid},
    properties, retries, sessions,
    watch::{Watch, Watchers},
};
use crate::{
    control::{Control, Core, Stopped, Urgency},
    metrics::{self, FrontEnd},
};

const DEFAULT_PAGE: u32 = 100;
const LARGEST_PAGE: u32 = 1000;
/// A page ends early beyond this many bytes. Clients refuse a message of over 4 MiB by default.
const PAGE_BYTES: usize = 2 << 20;

type Answer<T> = Result<Response<T>, Status>;

pub struct GatewayApi {
    control: Control,
    watchers: Watchers,
}

impl GatewayApi {
    pub fn new(control: Control) -> Self {
        Self { control, watchers: Watchers::new() }
    }

    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Core) -> Result<T, Status> + Send + 'static,
    ) -> Answer<T> {
        self.run_as(Urgency::Ordinary, work).await
    }

    async fn run_as<T: Send + 'static>(
        &self,
        urgency: Urgency,
        work: impl FnOnce(&mut Core) -> Result<T, Status> + Send + 'static,
    ) -> Answer<T> {
        overload::check_room(&self.control, urgency)?;
        let outcome = self.control.run(work).await;
        outcome
            .map_err(|stopped: Stopped| Status::unavailable(stopped.to_string()))?
            .map(Response::new)
    }

    /// Runs a request that changes something, unless its ID shows that it has run.
    async fn change<R: Name + 'static, T: Message + Default + 'static>(
        &self,
        request: Request<R>,
        id: fn(&R) -> &str,
        work: fn(&mut Core, &R) -> Result<T, Status>,
    ) -> Answer<T> {
        let _timer = metrics::time_command(FrontEnd::Grpc);
        let request = request.into_inner();
        self.run_as(overload::urgency(&request), move |core| {
            retries::once(core, id(&request), &request, |core| work(core, &request))
        })
        .await
    }
}

/// Adds one termination, and returns it with its context.
fn reserve(
    core: &mut Core,
    context: u32,
    settings: Option<&v1::TerminationSettings>,
    call: Option<&v1::CallProperties>,
    remotes: Remotes,
) -> Result<(u32, Option<v1::Termination>), Status> {
    let request = parse::termination(settings, remotes)?;
    let added =
        core.add(parse::context(context), &properties::call(call)?, &[request]).map_err(refusal)?;
    Ok((added[0].context.0, added.first().map(describe::termination)))
}

fn create_call(
    core: &mut Core,
    request: &v1::CreateCallRequest,
) -> Result<v1::CreateCallResponse, Status> {
    let [first, second] = &request.terminations[..] else {
        return Err(invalid(format!(
            "a call has two terminations, not {}",
            request.terminations.len()
        )));
    };
    let party = |settings| parse::termination(Some(settings), Remotes::Required);
    let mut parties = [party(first)?, party(second)?];
    for stream in parties.iter_mut().flat_map(|party| &mut party.streams) {
        stream.address_filter.get_or_insert(AddressFilter::Remote);
    }
    let attributes = ContextRequest { emergency: Some(request.emergency), topology: Vec::new() };
    let added = core.add(None, &attributes, &parties).map_err(refusal)?;
    let context = core.gateway().context(added[0].context).map_err(refusal)?;
    Ok(v1::CreateCallResponse { call: Some(describe::call(context, &added)) })
}

fn call(core: &Core, context: ContextId) -> Result<v1::Call, Status> {
    let terminations = core.call(context).map_err(refusal)?;
    let call = describe::call(core.gateway().context(context).map_err(refusal)?, &terminations);
    let call_id = core.desk.alg.session(context).map_or("", |session| session.call_id()).into();
    Ok(v1::Call { call_id, ..call })
}

fn list_calls(
    core: &Core,
    request: &v1::ListCallsRequest,
) -> Result<v1::ListCallsResponse, Status> {
    let after = match request.page_token.as_str() {
        "" => None,
        token => Some(ContextId(
            token.parse().map_err(|_| invalid("page_token is not one that ListCalls gave"))?,
        )),
    };
    let size =
        if request.page_size == 0 { DEFAULT_PAGE } else { request.page_size.min(LARGEST_PAGE) };
    let mut page = v1::ListCallsResponse {
        total: core.gateway().context_count() as u32,
        ..Default::default()
    };
    let mut bytes = 0;
    for context in core.gateway().contexts(after) {
        if let Some(last) =
            page.calls.last().filter(|_| page.calls.len() == size as usize || bytes > PAGE_BYTES)
        {
            page.next_page_token = last.context.to_string();
            break;
        }
        let call = call(core, context.id)?;
        bytes += call.encoded_len();
        page.calls.push(call);
    }
    Ok(page)
}

#[tonic::async_trait]
impl Gateway for GatewayApi {
    type WatchEventsStream = Watch;
    type CaptureCallStream = monitoring::Frames;

    async fn reserve_termination(
        &self,
        request: Request<v1::ReserveTerminationRequest>,
    ) -> Answer<v1::ReserveTerminationResponse> {
        let work = |core: &mut Core, request: &v1::ReserveTerminationRequest| {
            let (context, termination) = reserve(
                core,
                request.context,
                request.termination.as_ref(),
                request.call.as_ref(),
                Remotes::Forbidden,
            )?;
            Ok(v1::ReserveTerminationResponse { context, termination })
        };
        self.change(request, |request| &request.request_id, work).await
    }

    async fn reserve_and_configure_termination(
        &self,
        request: Request<v1::ReserveAndConfigureTerminationRequest>,
    ) -> Answer<v1::ReserveAndConfigureTerminationResponse> {
        let work = |core: &mut Core, request: &v1::ReserveAndConfigureTerminationRequest| {
            let (context, termination) = reserve(
                core,
                request.context,
                request.termination.as_ref(),
                request.call.as_ref(),
                Remotes::Required,
            )?;
            Ok(v1::ReserveAndConfigureTerminationResponse { context, termination })
        };
        self.change(request, |request| &request.request_id, work).await
    }

    async fn configure_termination(
        &self,
        request: Request<v1::ConfigureTerminationRequest>,
    ) -> Answer<v1::ConfigureTerminationResponse> {
        let work = |core: &mut Core, request: &v1::ConfigureTerminationRequest| {
            let context = request.context;
            let changes = parse::changes(&request.streams, request.properties.as_ref())?;
            let modified =
                core.modify(ContextId(context), TerminationId(request.termination), &changes);
            let termination = Some(describe::termination(&modified.map_err(refusal)?));
            Ok(v1::ConfigureTerminationResponse { context, termination })
        };
        self.change(request, |request| &request.request_id, work).await
    }

    async fn release_termination(
        &self,
        request: Request<v1::ReleaseTerminationRequest>,
    ) -> Answer<v1::ReleaseTerminationResponse> {
        let work = |core: &mut Core, request: &v1::ReleaseTerminationRequest| {
            let released =
                core.subtract(ContextId(request.context), Some(TerminationId(request.termination)));
            let termination = released.map_err(refusal)?.first().map(describe::termination);
            Ok(v1::ReleaseTerminationResponse { termination })
        };
        self.change(request, |request| &request.request_id, work).await
    }

    async fn move_termination(
        &self,
        request: Request<v1::MoveTerminationRequest>,
    ) -> Answer<v1::MoveTerminationResponse> {
        let work = |core: &mut Core, request: &v1::MoveTerminationRequest| {
            let mover = (ContextId(request.context), TerminationId(request.termination));
            let (to, attributes) =
                (parse::context(request.to_context), properties::call(request.call.as_ref())?);
            let moved = core
                .move_termination(mover, to, &attributes, &Default::default())
                .map_err(refusal)?;
            Ok(v1::MoveTerminationResponse { call: Some(call(core, moved.context)?) })
        };
        self.change(request, |request| &request.request_id, work).await
    }

    async fn configure_call(
        &self,
        request: Request<v1::ConfigureCallRequest>,
    ) -> Answer<v1::ConfigureCallResponse> {
        let work = |core: &mut Core, request: &v1::ConfigureCallRequest| {
            let context = ContextId(request.context);
            core.configure(context, &properties::call(request.call.as_ref())?).map_err(refusal)?;
            Ok(v1::ConfigureCallResponse { call: Some(call(core, context)?) })
        };
        self.change(request, |request| &request.request_id, work).await
    }

    async fn prepare_bearer(
        &self,
        request: Request<v1::PrepareBearerRequest>,
    ) -> Answer<v1::PrepareBearerResponse> {
        self.change(request, |request| &request.request_id, bearers::prepare).await
    }

    async fn control_bearer(
        &self,
        request: Request<v1::ControlBearerRequest>,
    ) -> Answer<v1::ControlBearerResponse> {
        self.change(request, |request| &request.request_id, bearers::control).await
    }

    async fn offer(&self, request: Request<v1::OfferRequest>) -> Answer<v1::OfferResponse> {
        self.change(request, |request| &request.request_id, sessions::offer).await
    }

    async fn answer(&self, request: Request<v1::AnswerRequest>) -> Answer<v1::AnswerResponse> {
        self.change(request, |request| &request.request_id, sessions::answer).await
    }

    async fn withdraw_offer(
        &self,
        request: Request<v1::WithdrawOfferRequest>,
    ) -> Answer<v1::WithdrawOfferResponse> {
        self.change(request, |request| &request.request_id, sessions::withdraw).await
    }

    async fn end_session(
        &self,
        request: Request<v1::EndSessionRequest>,
    ) -> Answer<v1::EndSessionResponse> {
        self.change(request, |request| &request.request_id, sessions::end).await
    }

    async fn play_signals(
        &self,
        request: Request<v1::PlaySignalsRequest>,
    ) -> Answer<v1::ConfigureTerminationResponse> {
        self.change(request, |request| &request.request_id, super::media::play).await
    }

    async fn detect_digits(
        &self,
        request: Request<v1::DetectDigitsRequest>,
    ) -> Answer<v1::ConfigureTerminationResponse> {
        self.change(request, |request| &request.request_id, super::media::detect).await
    }

    async fn set_service(
        &self,
        request: Request<v1::SetServiceRequest>,
    ) -> Answer<v1::SetServiceResponse> {
        let service = enums::SERVICES.required("service", request.get_ref().service)?;
        self.run(move |core| {
            if !core.is_active() {
                return Err(Status::failed_precondition("this gateway is the standby of its pair"));
            }
            core.dictate_service(service);
            Ok(v1::SetServiceResponse { calls: core.gateway().context_count() as u32 })
        })
        .await
    }

    async fn create_call(
        &self,
        request: Request<v1::CreateCallRequest>,
    ) -> Answer<v1::CreateCallResponse> {
        self.change(request, |request| &request.request_id, create_call).await
    }

    async fn delete_call(
        &self,
        request: Request<v1::DeleteCallRequest>,
    ) -> Answer<v1::DeleteCallResponse> {
        let work = |core: &mut Core, request: &v1::DeleteCallRequest| {
            let context = ContextId(request.context);
            let before = core.gateway().context(context).map_err(refusal)?.clone();
            let call =
                Some(describe::call(&before, &core.subtract(context, None).map_err(refusal)?));
            Ok(v1::DeleteCallResponse { call })
        };
        self.change(request, |request| &request.request_id, work).await
    }

    async fn get_call(&self, request: Request<v1::GetCallRequest>) -> Answer<v1::GetCallResponse> {
        let context = ContextId(request.get_ref().context);
        self.run(move |core| {
            let findings = findings::of(core, core.gateway().context(context).map_err(refusal)?);
            Ok(v1::GetCallResponse { call: Some(v1::Call { findings, ..call(core, context)? }) })
        })
        .await
    }

    async fn list_calls(
        &self,
        request: Request<v1::ListCallsRequest>,
    ) -> Answer<v1::ListCallsResponse> {
        self.run(move |core| list_calls(core, request.get_ref())).await
    }

    async fn get_statistics(
        &self,
        _: Request<v1::GetStatisticsRequest>,
    ) -> Answer<v1::GetStatisticsResponse> {
        self.run(|core| match core.datapath().statistics() {
            Ok(statistics) => Ok(describe::statistics(&statistics)),
            Err(error) => Err(Status::internal(error.to_string())),
        })
        .await
    }

    async fn get_status(&self, _: Request<v1::GetStatusRequest>) -> Answer<v1::GetStatusResponse> {
        self.run(|core| Ok(describe::status(core))).await
    }

    async fn survey(&self, request: Request<v1::SurveyRequest>) -> Answer<v1::SurveyResponse> {
        overload::check_room(&self.control, Urgency::Ordinary)?;
        monitoring::survey(&self.control, request.into_inner()).await.map(Response::new)
    }

    async fn capture_call(
        &self,
        request: Request<v1::CaptureCallRequest>,
    ) -> Answer<Self::CaptureCallStream> {
        let context = ContextId(request.get_ref().context);
        overload::check_room(&self.control, Urgency::Ordinary)?;
        monitoring::capture(&self.control, context).await.map(Response::new)
    }

    async fn watch_events(
        &self,
        _: Request<v1::WatchEventsRequest>,
    ) -> Answer<Self::WatchEventsStream> {
        self.watchers.admit(&self.control).map(Response::new)
    }
}
