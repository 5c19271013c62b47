#!/usr/bin/env escript
%%! +S 1:1 +sbwt none +sbwtdcpu none +sbwtdio none -noinput
%% Decodes the messages in the files that it is given with megaco's flex scanner, again and again,
%% and prints the nanoseconds that one takes on average.
-mode(compile).

-define(PASSES, 2000).

main(Files) ->
    {ok, Scanner} = megaco_flex_scanner:start(),
    Messages = [Bytes || File <- Files, {ok, Bytes} <- [file:read_file(File)]],
    %% A large heap spares it most garbage collections.
    process_flag(min_heap_size, 100000),
    decode(Scanner, Messages, 100),
    {Microseconds, ok} = timer:tc(fun() -> decode(Scanner, Messages, ?PASSES) end),
    io:format("~b~n", [Microseconds * 1000 div (?PASSES * length(Messages))]).

decode(_, _, 0) ->
    ok;
decode(Scanner, Messages, Passes) ->
    [{ok, _} = megaco_compact_text_encoder:decode_message([{flex, Scanner}], 2, M) || M <- Messages],
    decode(Scanner, Messages, Passes - 1).
