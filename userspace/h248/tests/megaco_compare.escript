#!/usr/bin/env escript
%%! +S 1:1 +sbwt none +sbwtdcpu none +sbwtdio none -noinput
%% Decodes each FOLDER/NAME.expected and FOLDER/NAME.actual with Erlang's megaco, and prints one
%% line for each NAME: "same", "unreadable" if megaco rejects the expected message, or "differs".
%% Expected text that is compared with BER is first turned into BER by megaco.
-mode(compile).

main([Folder]) ->
    {module, _} = code:ensure_loaded(megaco),
    [report(filename:rootname(Path)) || Path <- filelib:wildcard(Folder ++ "/*.expected")].

report(Stem) ->
    {ok, Expected} = file:read_file(Stem ++ ".expected"),
    {ok, Actual} = file:read_file(Stem ++ ".actual"),
    Verdict =
        case {catch reference(Expected, kind(Actual)), catch parse(Actual)} of
            {{ok, Term}, {ok, Term}} -> "same";
            {{ok, Wanted}, {ok, Got}} -> io_lib:format("differs ~0P", [mismatch(Wanted, Got), 30]);
            {{ok, _}, Error} -> io_lib:format("differs ~0P", [Error, 20]);
            _ -> "unreadable"
        end,
    io:format("~s ~s~n", [filename:basename(Stem), Verdict]).

kind(<<48, _/binary>>) -> ber;
kind(_) -> text.

parse(Bytes) ->
    case kind(Bytes) of
        text ->
            megaco_compact_text_encoder:decode_message([], dynamic, Bytes);
        ber ->
            {ok, Version} = megaco_ber_encoder:version_of([native], Bytes),
            megaco_ber_encoder:decode_message([native], Version, Bytes)
    end.

reference(Bytes, Kind) ->
    case kind(Bytes) of
        Kind ->
            parse(Bytes);
        text ->
            {ok, {_, _, {'Message', Version, _, _}} = Term} = parse(Bytes),
            {ok, Binary} = megaco_ber_encoder:encode_message([], Version, Term),
            parse(iolist_to_binary(Binary))
    end.

%% The smallest parts in which two terms differ.
mismatch(Left, Right) when is_tuple(Left), is_tuple(Right) ->
    mismatch(tuple_to_list(Left), tuple_to_list(Right));
mismatch(Left, Right) when length(Left) =:= length(Right) ->
    case io_lib:printable_list(Left) of
        true -> {Left, Right};
        false -> [mismatch(A, B) || {A, B} <- lists:zip(Left, Right), A =/= B]
    end;
mismatch(Left, Right) ->
    {Left, Right}.
