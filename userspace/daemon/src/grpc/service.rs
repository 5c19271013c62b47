//! The service `trgw.v1.Gateway`.

use prost::{Message, Name};
use tonic::{Request, Response, Status};
use trgw_gateway::{Commands, ContextId, TerminationId};
use trgw_proto::v1::{self, gateway_server::Gateway};

use super::{
    bearers,
    calls::{call, create_call, list_calls, reserve},
    change::{Change, Work},
    describe::{self, refusal, unavailable},
    enums, findings, monitoring, overload,
    parse::{self, Remotes},
    properties, sessions,
    watch::{Places, Watch},
};
use crate::{
    control::{Control, Node, Stopped, Urgency},
    core::Snapshot,
    latency::{self, FrontEnd},
};

type Answer<T> = Result<Response<T>, Status>;

pub struct GatewayApi {
    control: Control,
    watchers: Places,
}

impl GatewayApi {
    pub fn new(control: Control) -> Self {
        Self { control, watchers: Places::new() }
    }

    async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Node) -> Result<T, Status> + Send + 'static,
    ) -> Answer<T> {
        overload::check_room(&self.control, Urgency::Ordinary)?;
        self.control.run(work).await.map_err(unavailable)?.map(Response::new)
    }

    /// Runs a request that changes something, unless its ID shows that it has run.
    async fn change<R: Name + 'static, T: Message + Default + 'static>(
        &self,
        request: Request<R>,
        id: fn(&R) -> &str,
        work: Work<R, T>,
    ) -> Answer<T> {
        let _timer = latency::time_command(FrontEnd::Grpc);
        overload::check_room(&self.control, overload::urgency(request.get_ref()))?;
        let (change, answer) = Change::new(request.into_inner(), id, work);
        self.control.submit(vec![Box::new(change)], 0).map_err(unavailable)?;
        answer.await.map_err(|_| unavailable(Stopped))?.map(Response::new)
    }
}

#[tonic::async_trait]
impl Gateway for GatewayApi {
    type WatchEventsStream = Watch;
    type CaptureCallStream = monitoring::Frames;

    async fn reserve_termination(
        &self,
        request: Request<v1::ReserveTerminationRequest>,
    ) -> Answer<v1::ReserveTerminationResponse> {
        let work = |Node { core, .. }: &mut Node, request: &v1::ReserveTerminationRequest| {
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
        let work = |Node { core, .. }: &mut Node,
                    request: &v1::ReserveAndConfigureTerminationRequest| {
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
        let work = |Node { core, .. }: &mut Node, request: &v1::ConfigureTerminationRequest| {
            let context = request.context;
            let changes = parse::changes(&request.streams, request.properties.as_ref())?;
            super::media::change(core, context, request.termination, &changes)
        };
        self.change(request, |request| &request.request_id, work).await
    }

    async fn release_termination(
        &self,
        request: Request<v1::ReleaseTerminationRequest>,
    ) -> Answer<v1::ReleaseTerminationResponse> {
        let work = |Node { core, .. }: &mut Node, request: &v1::ReleaseTerminationRequest| {
            let (context, id) = (ContextId(request.context), TerminationId(request.termination));
            let before = core.gateway.context(context).and_then(|call| call.termination(id));
            let before = before.map_err(refusal)?.clone();
            core.subtract(context, Some(id)).map_err(refusal)?;
            let termination = Some(describe::termination(&Snapshot::new(core, context, before)));
            Ok(v1::ReleaseTerminationResponse { termination })
        };
        self.change(request, |request| &request.request_id, work).await
    }

    async fn move_termination(
        &self,
        request: Request<v1::MoveTerminationRequest>,
    ) -> Answer<v1::MoveTerminationResponse> {
        let work = |node: &mut Node, request: &v1::MoveTerminationRequest| {
            let (from, id) = (ContextId(request.context), TerminationId(request.termination));
            let (to, attributes) =
                (parse::context(request.to_context), properties::call(request.call.as_ref())?);
            let to = node
                .core
                .move_termination(from, id, to, &attributes, &Default::default())
                .map_err(refusal)?;
            Ok(v1::MoveTerminationResponse { call: Some(call(node, to)?) })
        };
        self.change(request, |request| &request.request_id, work).await
    }

    async fn configure_call(
        &self,
        request: Request<v1::ConfigureCallRequest>,
    ) -> Answer<v1::ConfigureCallResponse> {
        let work = |node: &mut Node, request: &v1::ConfigureCallRequest| {
            let context = ContextId(request.context);
            node.core
                .configure(context, &properties::call(request.call.as_ref())?)
                .map_err(refusal)?;
            Ok(v1::ConfigureCallResponse { call: Some(call(node, context)?) })
        };
        self.change(request, |request| &request.request_id, work).await
    }

    async fn prepare_bearer(
        &self,
        request: Request<v1::PrepareBearerRequest>,
    ) -> Answer<v1::PrepareBearerResponse> {
        let work = |node: &mut Node, request: &_| bearers::prepare(&mut node.core, request);
        self.change(request, |request| &request.request_id, work).await
    }

    async fn control_bearer(
        &self,
        request: Request<v1::ControlBearerRequest>,
    ) -> Answer<v1::ControlBearerResponse> {
        let work = |node: &mut Node, request: &_| bearers::control(&mut node.core, request);
        self.change(request, |request| &request.request_id, work).await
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
        let work = |node: &mut Node, request: &_| super::media::play(&mut node.core, request);
        self.change(request, |request| &request.request_id, work).await
    }

    async fn detect_digits(
        &self,
        request: Request<v1::DetectDigitsRequest>,
    ) -> Answer<v1::ConfigureTerminationResponse> {
        let work = |node: &mut Node, request: &_| super::media::detect(&mut node.core, request);
        self.change(request, |request| &request.request_id, work).await
    }

    async fn set_service(
        &self,
        request: Request<v1::SetServiceRequest>,
    ) -> Answer<v1::SetServiceResponse> {
        let service = enums::SERVICES.required("service", request.get_ref().service)?;
        self.run(move |node| {
            if !node.is_active() {
                return Err(Status::failed_precondition("this gateway is the standby of its pair"));
            }
            node.set_service(service);
            Ok(v1::SetServiceResponse { calls: node.core.gateway.context_count() as u32 })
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
        let work = |Node { core, .. }: &mut Node, request: &v1::DeleteCallRequest| {
            let context = ContextId(request.context);
            let before = core.gateway.context(context).map_err(refusal)?.clone();
            core.subtract(context, None).map_err(refusal)?;
            Ok(v1::DeleteCallResponse { call: Some(describe::call(core, &before)) })
        };
        self.change(request, |request| &request.request_id, work).await
    }

    async fn get_call(&self, request: Request<v1::GetCallRequest>) -> Answer<v1::GetCallResponse> {
        let context = ContextId(request.get_ref().context);
        self.run(move |node| {
            let findings =
                findings::of(&node.core, node.core.gateway.context(context).map_err(refusal)?);
            Ok(v1::GetCallResponse { call: Some(v1::Call { findings, ..call(node, context)? }) })
        })
        .await
    }

    async fn list_calls(
        &self,
        request: Request<v1::ListCallsRequest>,
    ) -> Answer<v1::ListCallsResponse> {
        self.run(move |node| list_calls(node, request.get_ref())).await
    }

    async fn get_statistics(
        &self,
        _: Request<v1::GetStatisticsRequest>,
    ) -> Answer<v1::GetStatisticsResponse> {
        self.run(|node| match node.core.backend.datapath.statistics() {
            Ok(statistics) => Ok(describe::statistics(&statistics)),
            Err(error) => Err(Status::internal(error.to_string())),
        })
        .await
    }

    async fn get_status(&self, _: Request<v1::GetStatusRequest>) -> Answer<v1::GetStatusResponse> {
        self.run(|node| Ok(describe::status(node))).await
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
