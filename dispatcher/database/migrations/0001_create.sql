-- Times are Unix microseconds. A *_key is a 64-bit hash of a namespace and a value, so that values of any
-- length and with any bytes can be indexed. It only narrows a search: compare the value too.

-- An id is the time of acceptance, made unique. An event takes one for each of its deliveries.
CREATE SEQUENCE ids MINVALUE 0 START 0;

-- Each payload once. An event's deliveries have the ids from id up to id + deliveries.
CREATE TABLE events (
    id          bigint PRIMARY KEY,
    id_key      bigint NOT NULL, -- of the webhook-id header
    type_key    bigint NOT NULL,
    tenant_key  bigint NOT NULL, -- 0 for none
    subject_key bigint NOT NULL, -- 0 for none
    deliveries  integer NOT NULL,
    namespace   text COLLATE "C" NOT NULL,
    header      bytea NOT NULL,  -- JSON: the event but for its payload
    payload     bytea
) PARTITION BY RANGE (id);
CREATE INDEX ON events (type_key, id);
CREATE INDEX ON events (tenant_key, id) WHERE tenant_key <> 0;
CREATE INDEX ON events (subject_key, id) WHERE subject_key <> 0;

-- The default compression is too slow for a step that publishers take in turn.
DO $$ BEGIN
    ALTER TABLE events ALTER payload SET COMPRESSION lz4;
EXCEPTION WHEN feature_not_supported THEN
    ALTER TABLE events ALTER payload SET STORAGE EXTERNAL;
END $$;

-- Events whose partition has been dropped, and that a delivery still needs.
CREATE TABLE kept_events (LIKE events INCLUDING ALL);
CREATE INDEX ON kept_events (id_key);

CREATE VIEW all_events AS SELECT * FROM events UNION ALL SELECT * FROM kept_events;

-- Finds events by their id, and tells a repeat from a conflict. It is kept for a day even if events are not.
CREATE TABLE event_ids (
    event        bigint NOT NULL,
    id_key       bigint NOT NULL,
    identity_key bigint NOT NULL,           -- of the tenant, the source and the id
    digest       text COLLATE "C" NOT NULL, -- of the content; empty if the publisher gave no id
    name_keys    bigint[] NOT NULL          -- of its deliveries
) PARTITION BY RANGE (event);
CREATE INDEX ON event_ids (id_key, identity_key);

-- The deliveries that are still to be sent. Only the replica that holds a row's bucket changes it.
CREATE TABLE waiting (
    id             bigint PRIMARY KEY,
    event          bigint NOT NULL,
    due            bigint NOT NULL DEFAULT 0, -- 0 before the first attempt or replay
    queued         bigint NOT NULL,           -- when it was accepted, or brought back by a replay
    writer         bigint NOT NULL DEFAULT 0, -- the term that last changed it; see record
    name_key       bigint NOT NULL,
    subject_key    bigint NOT NULL,
    bytes          integer NOT NULL,
    bucket         smallint NOT NULL,
    filter_pending boolean NOT NULL,
    replay         boolean NOT NULL DEFAULT false,
    asked_to_wait  boolean NOT NULL DEFAULT false, -- the last answer had a Retry-After
    phase          text COLLATE "C" NOT NULL,      -- Pending, Retrying, or Failed for one that overflowed
    namespace      text COLLATE "C" NOT NULL,
    webhook        text COLLATE "C" NOT NULL,
    webhook_uid    text COLLATE "C" NOT NULL,
    name           text COLLATE "C" NOT NULL,
    status         bytea                           -- JSON, as in a WebhookDelivery; null at first
) WITH (
    -- Every row dies young. Truncating the table would stop all work on it for a moment.
    autovacuum_vacuum_scale_factor = 0.05, autovacuum_vacuum_threshold = 10000, vacuum_truncate = false
);
-- While the statistics say that the table is empty, any index seems as good as any other, even read in full.
-- IS NOT NULL, which always holds, keeps each from the statements that do not give its leading columns.
CREATE INDEX ON waiting (namespace, webhook, id) WHERE webhook IS NOT NULL;
CREATE INDEX ON waiting (namespace, webhook, due, id) WHERE webhook IS NOT NULL AND due > 0;
CREATE INDEX ON waiting (namespace, webhook, subject_key, id) WHERE webhook IS NOT NULL AND subject_key IS NOT NULL;
CREATE INDEX ON waiting (namespace, phase, id) WHERE namespace IS NOT NULL AND phase IS NOT NULL;
CREATE INDEX ON waiting (name_key);

-- The deliveries that have finished.
CREATE TABLE history (
    id             bigint NOT NULL,
    event          bigint NOT NULL,
    filed          bigint NOT NULL, -- when it finished, or when retention last spared it
    name_key       bigint NOT NULL,
    subject_key    bigint NOT NULL,
    bytes          integer NOT NULL,
    bucket         smallint NOT NULL,
    filter_pending boolean NOT NULL,
    phase          text COLLATE "C" NOT NULL,
    reason         text COLLATE "C" NOT NULL,
    namespace      text COLLATE "C" NOT NULL,
    webhook        text COLLATE "C" NOT NULL,
    webhook_uid    text COLLATE "C" NOT NULL,
    name           text COLLATE "C" NOT NULL,
    object         text COLLATE "C", -- for one that finished as an object: its UID, a space and its completion time
    status         bytea NOT NULL
) PARTITION BY RANGE (filed);
CREATE INDEX ON history (id);
CREATE INDEX ON history (namespace, webhook, id);
CREATE INDEX ON history (namespace, filed, id);
CREATE INDEX ON history (namespace, phase, id);
CREATE INDEX ON history (namespace, webhook, phase, id) INCLUDE (reason, object) WHERE phase <> 'Succeeded';
CREATE INDEX ON history (name_key);

-- The Webhooks whose dead letters outlive the retention. One stays listed for a while after it has gone,
-- as it may only be on its way back into a cluster that is being rebuilt.
CREATE TABLE keepers (
    namespace     text COLLATE "C",
    webhook       text COLLATE "C",
    missing_since timestamptz,
    PRIMARY KEY (namespace, webhook)
);

-- Replays and cancellations that the holders of some buckets have yet to carry out.
CREATE TABLE requests (
    id      bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    buckets integer NOT NULL, -- one bit for each
    request bytea NOT NULL    -- JSON
);

-- How much waits in each bucket, as its holder last told the other replicas.
CREATE TABLE buckets (
    bucket smallint PRIMARY KEY,
    counts bytea NOT NULL -- JSON
);

-- The one install that uses this schema, and its heartbeat.
CREATE TABLE install (
    single boolean PRIMARY KEY DEFAULT true CHECK (single),
    id     text NOT NULL,
    name   text NOT NULL,
    seen   timestamptz NOT NULL
);

-- The frequent statements are functions because those keep their plans, also behind a pooler that allows
-- no prepared statements. They rule out the plans that would suit an empty table: waiting often is one.

CREATE FUNCTION now_micros() RETURNS bigint LANGUAGE sql VOLATILE
RETURN (extract(epoch FROM clock_timestamp()) * 1000000)::bigint;

-- take_ids takes some ids, and returns the first of them and the last that was taken before. It holds a
-- lock until the commit, so ids become visible in order and a reader's cursor skips nothing.
CREATE FUNCTION take_ids(wanted integer, OUT first_id bigint, OUT previous_id bigint)
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM pg_advisory_xact_lock('ids'::regclass::integer, 1);
    SELECT last_value INTO previous_id FROM ids;
    first_id := CASE WHEN wanted = 0 THEN previous_id + 1 ELSE greatest(previous_id + 1, now_micros()) END;
    -- This writes even for no ids, so that the commit waits for the standbys to have all earlier ones.
    PERFORM setval('ids', first_id + wanted - 1);
END $$;

-- last_id returns an id up to which all rows are visible, and beyond which there are none.
CREATE FUNCTION last_id(known bigint) RETURNS bigint
LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    IF (SELECT last_value FROM ids) = known THEN
        RETURN known;
    END IF;
    PERFORM pg_advisory_xact_lock_shared('ids'::regclass::integer, 1);
    RETURN (SELECT last_value FROM ids);
END $$;

-- accept stores events (e_*) and their deliveries (d_*), whose ids are given as offsets from the first.
-- It stores nothing, and returns nulls, if an event's id has been used since e_known.
CREATE FUNCTION accept(
    wanted integer,
    e_offset integer[], e_before integer[], e_deliveries integer[], e_namespace text[], e_id_key bigint[], e_identity_key bigint[],
    e_digest text[], e_known bigint[], e_type_key bigint[], e_tenant_key bigint[], e_subject_key bigint[], e_header bytea[], e_payload bytea[],
    d_offset integer[], d_event integer[], d_namespace text[], d_webhook text[], d_webhook_uid text[], d_name text[], d_name_key bigint[],
    d_subject_key bigint[], d_bytes integer[], d_bucket smallint[], d_overflowed boolean[], d_filter_pending boolean[],
    OUT first_id bigint, OUT previous_id bigint)
LANGUAGE plpgsql SET search_path FROM CURRENT
SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    remembered constant bigint := 25 * 3600 * 1000000::bigint;
BEGIN
    SELECT * INTO first_id, previous_id FROM take_ids(wanted);
    PERFORM FROM unnest(e_id_key, e_identity_key, e_digest, e_known) AS e (id_key, identity_key, digest, known),
        LATERAL (
            SELECT FROM event_ids i
            WHERE i.id_key = e.id_key AND i.identity_key = e.identity_key
              AND i.event > first_id - remembered AND i.event < first_id AND i.event + 0 > e.known
            LIMIT 1) AS used
        WHERE e.digest <> '' LIMIT 1;
    IF FOUND THEN
        first_id := NULL;
        previous_id := NULL;
        RETURN;
    END IF;

    INSERT INTO events (id, id_key, type_key, tenant_key, subject_key, deliveries, namespace, header, payload)
    SELECT first_id + e.n, e.id_key, e.type_key, e.tenant_key, e.subject_key, e.deliveries, e.namespace, e.header, e.payload
    FROM (SELECT unnest(e_offset) n, unnest(e_id_key) id_key, unnest(e_type_key) type_key, unnest(e_tenant_key) tenant_key,
        unnest(e_subject_key) subject_key, unnest(e_deliveries) deliveries, unnest(e_namespace) namespace,
        unnest(e_header) header, unnest(e_payload) payload) e;

    INSERT INTO event_ids (event, id_key, identity_key, digest, name_keys)
    SELECT first_id + e.n, e.id_key, e.identity_key, e.digest, coalesce(d_name_key[e.before + 1 : e.before + e.deliveries], '{}')
    FROM (SELECT unnest(e_offset) n, unnest(e_id_key) id_key, unnest(e_identity_key) identity_key, unnest(e_digest) digest,
        unnest(e_before) before, unnest(e_deliveries) deliveries) e;

    INSERT INTO waiting (id, event, queued, name_key, subject_key, bytes, bucket, filter_pending, phase, namespace, webhook, webhook_uid, name)
    SELECT first_id + d.n, first_id + d.event, first_id + d.event, d.name_key, d.subject_key, d.bytes, d.bucket, d.filter_pending,
        CASE WHEN d.overflowed THEN 'Failed' ELSE 'Pending' END, d.namespace, d.webhook, d.webhook_uid, d.name
    FROM (SELECT unnest(d_offset) n, unnest(d_event) event, unnest(d_name_key) name_key, unnest(d_subject_key) subject_key,
        unnest(d_bytes) bytes, unnest(d_bucket) bucket, unnest(d_filter_pending) filter_pending, unnest(d_overflowed) overflowed,
        unnest(d_namespace) namespace, unnest(d_webhook) webhook, unnest(d_webhook_uid) webhook_uid, unnest(d_name) AS name) d;
END $$;

-- record moves finished deliveries (f_*) to the history, updates those that wait on (w_*), and returns the
-- ids of both. It leaves out a row that another term has changed since this one read it and saw
-- *_seen as its writer. So a sender that has lost its bucket undoes nothing.
-- The rows are fetched by ANY and joined by hash: a nested loop could have all of waiting on its outside.
CREATE FUNCTION record(
    f_id bigint[], f_seen bigint[], f_writer bigint[], f_phase text[], f_reason text[], f_status bytea[],
    w_id bigint[], w_seen bigint[], w_writer bigint[], w_phase text[], w_due bigint[], w_replay boolean[], w_asked_to_wait boolean[], w_status bytea[])
RETURNS bigint[]
LANGUAGE plpgsql SET search_path FROM CURRENT
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_nestloop = off SET enable_mergejoin = off
SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    filed_at constant bigint := now_micros();
    finished bigint[];
    updated bigint[];
BEGIN
    IF cardinality(f_id) > 0 THEN
        WITH moved AS (
            DELETE FROM waiting w USING unnest(f_id, f_seen, f_writer, f_phase, f_reason, f_status) AS f (id, seen, writer, phase, reason, status)
            WHERE w.id = ANY(f_id) AND w.id = f.id AND w.writer IN (f.seen, f.writer)
            RETURNING w.id, w.event, filed_at, w.name_key, w.subject_key, w.bytes, w.bucket, w.filter_pending,
                f.phase, f.reason, w.namespace, w.webhook, w.webhook_uid, w.name, f.status
        ), added AS (
            INSERT INTO history (id, event, filed, name_key, subject_key, bytes, bucket, filter_pending,
                phase, reason, namespace, webhook, webhook_uid, name, status)
            SELECT * FROM moved RETURNING id
        )
        SELECT array_agg(id) INTO finished FROM added;
    END IF;
    IF cardinality(w_id) > 0 THEN
        WITH changed AS (
            UPDATE waiting w SET writer = u.writer, phase = u.phase, due = u.due, replay = u.replay, asked_to_wait = u.asked_to_wait, status = u.status
            FROM unnest(w_id, w_seen, w_writer, w_phase, w_due, w_replay, w_asked_to_wait, w_status)
                AS u (id, seen, writer, phase, due, replay, asked_to_wait, status)
            WHERE w.id = ANY(w_id) AND w.id = u.id AND w.writer IN (u.seen, u.writer)
            RETURNING w.id
        )
        SELECT array_agg(id) INTO updated FROM changed;
    END IF;
    RETURN finished || updated;
END $$;

-- log_object adds a finished object to the history, in place of what an earlier completion of it left there.
CREATE FUNCTION log_object(
    o_object text, o_namespace text, o_id_key bigint, o_type_key bigint, o_tenant_key bigint, o_subject_key bigint, o_header bytea, o_payload bytea,
    o_webhook text, o_webhook_uid text, o_name text, o_name_key bigint, o_bytes integer, o_bucket smallint, o_filter_pending boolean,
    o_phase text, o_reason text, o_status bytea)
RETURNS void
LANGUAGE plpgsql SET search_path FROM CURRENT SET enable_seqscan = off SET jit = off SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    new_id constant bigint := (take_ids(1)).first_id;
BEGIN
    PERFORM FROM history WHERE name_key = o_name_key AND object = o_object;
    IF FOUND THEN
        RETURN;
    END IF;
    DELETE FROM history WHERE name_key = o_name_key AND split_part(object, ' ', 1) = split_part(o_object, ' ', 1);
    INSERT INTO events (id, id_key, type_key, tenant_key, subject_key, deliveries, namespace, header, payload)
    VALUES (new_id, o_id_key, o_type_key, o_tenant_key, o_subject_key, 1, o_namespace, o_header, o_payload);
    INSERT INTO event_ids (event, id_key, identity_key, digest, name_keys) VALUES (new_id, o_id_key, 0, '', ARRAY[o_name_key]);
    INSERT INTO history (id, event, filed, name_key, subject_key, bytes, bucket, filter_pending,
        phase, reason, namespace, webhook, webhook_uid, name, object, status)
    VALUES (new_id, new_id, new_id, o_name_key, o_subject_key, o_bytes, o_bucket, o_filter_pending,
        o_phase, o_reason, o_namespace, o_webhook, o_webhook_uid, o_name, o_object, o_status);
END $$;
