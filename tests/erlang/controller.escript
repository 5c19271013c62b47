#!/usr/bin/env escript
%%! +S 1:1 +sbwt none +sbwtdcpu none +sbwtdio none
%% A border controller on Erlang's megaco, which runs the flows of TS 29.162 10.1.3.
%%
%%     controller.escript udp|tcp text|compact|ber PORT
%%
%% It listens on 127.0.0.1, takes one order a line on standard input, and answers each with a line
%% that starts with "ok". Anything unexpected ends it. The orders are the clauses of run/1.
%%
%% Requests are written here as text, and megaco's parser makes its terms of them. So megaco encodes
%% all that is sent, and no header files are needed.
-module(controller).
-mode(compile).

-export([main/1, encode_name/3, decode_name/3]).
-export([
    handle_connect/2, handle_disconnect/3, handle_syntax_error/3, handle_message_error/3,
    handle_trans_request/3, handle_unexpected_trans/3
]).

-define(MID, {deviceName, "ibcf"}).
-define(VERSION, 2).
-define(TIMEOUT, 20000).
%% A request is repeated every 40 ms, until the timeout.
-define(REPEATS, {megaco_incr_timer, 40, 1, 0, ?TIMEOUT div 40}).
%% megaco has binary names only for the packages of Annex E.
-define(REALM, [16#00, 16#9d, 16#00, 16#01]).
-define(DISCARDED, [16#00, 16#8c, 16#00, 16#01]).

main([Transport, Encoding, Port]) ->
    register(?MODULE, self()),
    put(encoding, Encoding),
    ok = megaco:start(),
    ok = megaco:start_user(?MID, [
        {user_mod, ?MODULE},
        {send_mod, list_to_atom("megaco_" ++ Transport)},
        {request_timer, ?REPEATS},
        {strict_version, false}
        | codec(Encoding)
    ]),
    listen(Transport, [
        {port, list_to_integer(Port)}, {receive_handle, megaco:user_info(?MID, receive_handle)}
    ]),
    serve([]).

codec("text") ->
    [{encoding_mod, megaco_pretty_text_encoder}, {encoding_config, []}];
codec("compact") ->
    [{encoding_mod, megaco_compact_text_encoder}, {encoding_config, []}];
codec("ber") ->
    FourOctets = [8, 8, 8, 8],
    Names = {binary_name_resolver, {?MODULE, FourOctets}},
    [{encoding_mod, megaco_ber_encoder}, {encoding_config, [Names]}].

listen("udp", Options) ->
    {ok, Transport} = megaco_udp:start_transport(),
    {ok, _, _} = megaco_udp:open(Transport, [{udp_options, [{ip, {127, 0, 0, 1}}]} | Options]);
listen("tcp", Options) ->
    {ok, Transport} = megaco_tcp:start_transport(),
    ok = megaco_tcp:listen(Transport, [{tcp_options, [{ip, {127, 0, 0, 1}}]} | Options]).

serve(Answer) ->
    io:format("~s~n", [lists:join(" ", ["ok" | Answer])]),
    case io:get_line("") of
        eof -> ok;
        Line -> serve(run(string:lexemes(Line, " \n")))
    end.

%%% The orders

%% Waits for the gateway to register, and answers with its method and reason.
run(["register"]) ->
    {Connection, Change} = await(registration),
    put(connection, Connection),
    ok = megaco:update_conn_info(Connection, protocol_version, ?VERSION),
    await_service(),
    [Reason] = element(6, Change),
    [atom_to_list(element(2, Change)), lists:sublist(Reason, 3)];
%% Figure 10.1.3.1.1.1. Answers with the context, and the gateway's address and port for each party.
run(["establish", InRealm, InAddress, InPort, OutRealm, OutAddress, OutPort]) ->
    Reserved = call("$", [reserve(OutRealm, OutAddress, "Inactive", [])]),
    [{'ActionReply', Number, _, _, _}] = Reserved,
    Context = integer_to_list(Number),
    Open = ["LocalControl {Mode = SendReceive}, ", description("Remote", OutAddress, OutPort)],
    call(Context, [{"Modify", termination(Reserved), ["Media {Stream = 1 {", Open, "}}"]}]),
    Caller = [", ", description("Remote", InAddress, InPort)],
    Configured = call(Context, [reserve(InRealm, InAddress, "SendReceive", Caller)]),
    put(Context, [termination(Reserved), termination(Configured)]),
    [Context | local(Configured) ++ local(Reserved)];
%% Figure 10.1.3.1.2.1, and its note 2. Answers with the packets that each termination received.
run(["release", Context, How]) ->
    Subtracts = [{"Subtract", Termination, []} || Termination <- erase(Context)],
    Replies =
        case How of
            "each" -> [call(Context, [Subtract]) || Subtract <- Subtracts];
            "both" -> call(Context, Subtracts)
        end,
    [Count || {_, "rtp/pr", [Count]} <- find('StatisticsParameter', Replies)];
%% Has megaco read all that the gateway can say of itself and of a call.
run(["audit", Context]) ->
    [Termination | _] = get(Context),
    Possible = "Media, Events, Signals, Statistics",
    [
        call(Where, [{Verb, Subject, ["Audit {", Wanted, "}"]}])
     || {Where, Subject} <- [{"-", "ROOT"}, {Context, Termination}],
        {Verb, Wanted} <- [{"AuditValue", [Possible, ", Packages"]}, {"AuditCapability", Possible}]
    ],
    [_ | _] = find('TopologyRequest', succeed(actions(Context, "ContextAudit {Topology}"))),
    [];
%% Asks for heartbeats, and answers with the event that comes.
run(["heartbeat", Context]) ->
    call(Context, [{"Modify", hd(get(Context)), "Events = 1 {hangterm/thb {timerx = 1}}"}]),
    [element(2, await(event))].

reserve(Realm, Party, Mode, More) ->
    Control = ["LocalControl {Mode = ", Mode, ", ipdc/realm = ", Realm, "}, "],
    Local = ["Local {\nv=0\nc=IN ", family(Party), " $\nm=audio $ RTP/AVP -\n}"],
    {"Add", new_termination(get(encoding)), ["Media {Stream = 1 {", Control, Local, More, "}}"]}.

new_termination("ber") -> "$";
new_termination(_) -> "ip/1/$/$".

description(Kind, Address, Port) ->
    [Kind, " {\nv=0\nc=IN ", family(Address), " ", Address, "\nm=audio ", Port, " RTP/AVP -\n}"].

family(Address) ->
    case inet:parse_ipv4strict_address(Address) of
        {ok, _} -> "IP4";
        {error, _} -> "IP6"
    end.

%% If the reply to the registration was lost, the gateway says 505 until it has asked again.
await_service() ->
    case megaco:call(get(connection), actions("-", "AuditValue = ROOT {Audit {}}"), []) of
        {_, {ok, _}} ->
            ok;
        {_, {error, {'ErrorDescriptor', 505, _}}} ->
            timer:sleep(50),
            await_service()
    end.

await(Tag) ->
    receive
        {Tag, Content} -> Content
    after ?TIMEOUT -> error({nothing_came, Tag})
    end.

%%% Requests and replies

call(Context, Commands) ->
    Texts = [[Verb, " = ", Name | braced(Descriptors)] || {Verb, Name, Descriptors} <- Commands],
    succeed(actions(Context, lists:join(", ", Texts))).

braced([]) -> [];
braced(Descriptors) -> [" {", Descriptors, "}"].

succeed(Actions) ->
    {?VERSION, {ok, Replies}} = megaco:call(get(connection), Actions, []),
    [] = find('ErrorDescriptor', Replies),
    Replies.

actions(Context, Text) ->
    find('ActionRequest', parse(2, ["Transaction = 1 {Context = ", Context, " {", Text, "}}"])).

parse(Version, Transaction) ->
    Text = iolist_to_binary(["MEGACO/", integer_to_list(Version), " ibcf ", Transaction]),
    {ok, Message} = megaco_pretty_text_encoder:decode_message([], Version, Text),
    Message.

termination(Replies) ->
    [{megaco_term_id, false, Levels}] = find(megaco_term_id, Replies),
    %% A binary name is levels of bits, and in text a name must start with a letter.
    case get(encoding) of
        "ber" -> ["bits/" | lists:join("/", Levels)];
        _ -> lists:join("/", Levels)
    end.

%% The address and port in a Local descriptor.
local(Replies) ->
    Lines = [{Kind, string:lexemes(Line, " ")} || {_, Kind, [Line], _} <- find('PropertyParm', Replies)],
    {_, ["IN", _, Address]} = lists:keyfind("c", 1, Lines),
    {_, ["audio", Port, "RTP/AVP", "-"]} = lists:keyfind("m", 1, Lines),
    [Address, Port].

%% Every record called Name in a term.
find(Name, Term) when element(1, Term) =:= Name -> [Term];
find(Name, Term) when is_tuple(Term) -> find(Name, tuple_to_list(Term));
find(Name, Term) when is_list(Term) -> lists:append([find(Name, Part) || Part <- Term]);
find(_, _) -> [].

%%% What megaco calls

handle_trans_request(Connection, Version, [{'ActionRequest', Context, _, _, _} = Action]) ->
    case {find('ServiceChangeParm', Action), find('ObservedEvent', Action)} of
        {[Change], []} ->
            ?MODULE ! {registration, {Connection, Change}},
            Accepted = "Reply = 1 {Context = - {ServiceChange = ROOT {Services {Version = 2}}}}",
            {discard_ack, find('ActionReply', parse(Version, Accepted))};
        {[], [Event]} ->
            ?MODULE ! {event, Event},
            Noted = {notifyReply, {'NotifyReply', find(megaco_term_id, Action), asn1_NOVALUE}},
            {discard_ack, [{'ActionReply', Context, asn1_NOVALUE, asn1_NOVALUE, [Noted]}]}
    end.

handle_connect(_, _) -> ok.
handle_disconnect(_, _, _) -> ok.
%% A request that was repeated may be answered twice.
handle_unexpected_trans(_, _, _) -> ok.
handle_syntax_error(_, _, Error) -> give_up(Error).
handle_message_error(_, _, Error) -> give_up(Error).

give_up(Error) ->
    io:format("~0p~n", [Error]),
    halt(1).

encode_name(_, property, "ipdc/realm") ->
    ?REALM;
encode_name(Levels, term_id, {megaco_term_id, false, ["bits" | Bits]}) ->
    encode_name(Levels, term_id, {megaco_term_id, false, Bits});
encode_name(Levels, Scope, Name) ->
    megaco_binary_name_resolver_v2:encode_name(Levels, Scope, Name).

decode_name(_, statistics, ?DISCARDED) -> "gm/dp";
decode_name(Levels, Scope, Name) -> megaco_binary_name_resolver_v2:decode_name(Levels, Scope, Name).
