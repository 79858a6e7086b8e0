package postgres

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pvm/pvm/pstore"
	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// An offer is a commit that the home validates. Each row of pvm.commits lists the keys that it has
// written, unless they are many or it has done something that a client must look into: written
// in group 0, or deleted. An offer stands if every commit since its snapshot has such
// a list, and none has a key that it has read.
//
// The procedure takes two transactions. The first has the commit lock, gives the commit its
// generation, and does not wait for the disk. The second clears the row's mark of pending, with no
// lock, and so shares its sync with others. Readers pass over pending rows, so they see only what is
// durable. A later commit vouches for all before it, since the log is written in order.

// The limits of an offer.
const (
	mostOffered      = 4096 // objects
	mostOfferedBytes = 1 << 20
	mostReads        = 1024 // beyond which the snapshot must be the newest state
	mostPassed       = 256  // commits since the snapshot
	mostKeysListed   = 256
	mostBodies       = 128
)

var offerProcedure = fmt.Sprintf(`
	create procedure pvm.offer(since bigint, reads bigint[], claims bigint[], spare_pins bigint[],
		new_token bigint, new_bytes bigint, listed bigint[], servers bigint[],
		all_refs bigint[], new_keys bigint[], firsts bigint[], lasts bigint[], bodies bytea[])
	language plpgsql as $$
	declare
		next   pvm.commits;
		number bigint;
		stands boolean;
		unused text;
	begin
		foreach number in array spare_pins loop
			unused := pg_advisory_unlock_shared(%[1]d + number);
		end loop;
		unused := set_config('synchronous_commit', 'off', true);
		unused := pg_advisory_xact_lock(%[2]d);
		select * into next from pvm.commits order by generation desc limit 1;
		stands := next.generation = since;
		if reads is not null and next.generation - since between 1 and %[3]d then
			stands := not exists (select from pvm.commits where generation > since and (keys is null or keys && reads));
		end if;
		foreach number in array claims loop
			stands := stands and pg_try_advisory_xact_lock_shared(number);
		end loop;
		if not stands then
			commit;
			return;
		end if;

		next.generation := next.generation + 1;
		foreach number in array servers loop
			next.written[number + 1] := next.generation;
			next.tokens[number + 1] := new_token;
		end loop;
		insert into pvm.versions
			select key, next.generation, all_refs[first::int + 1 : last::int], data from unnest(new_keys, firsts, lasts, bodies) v(key, first, last, data);
		insert into pvm.commits
			values (next.generation, new_token, next.deleted, next.policies, next.bytes + new_bytes, next.kept, next.written, next.tokens, listed, true);
		unused := pg_advisory_lock_shared(%[1]d + next.generation);
		commit;

		update pvm.commits set pending = null where generation = next.generation;
		if pg_try_advisory_lock(%[4]d) then
			unused := pg_advisory_unlock(%[4]d);
		else
			-- Transactions that notify commit one at a time, so this one must not be that which syncs.
			commit;
			unused := pg_notify('%[5]s', next.generation::text);
		end if;
	end $$`, pinLocks, commitLock, mostPassed, listenLock, newsChannel)

var (
	callOffer = wire.Statement{Name: "offer", SQL: `call pvm.offer($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13)`}
	// Arrays are dear to send, so these come only for the token $3, or if $4 says so.
	selectSince = wire.Statement{Name: "since", SQL: `
		select generation, token, deleted, policies, bytes, kept, case when token = $3 or $4 then written end, case when token = $3 then tokens end, keys
		from pvm.commits where generation > $1 order by generation limit $2`}
	selectBodies = wire.Statement{Name: "bodies", SQL: `
		select key, case when ` + smallSQL + ` then refs end, case when ` + smallSQL + ` then data else '' end, generation
		from pvm.versions n where generation + 0 > $1 order by generation + 0, key limit $2`}
	// This writes even if the mark has gone, and so waits for the disk and for any standby.
	vouch = wire.Statement{SQL: `update pvm.commits set pending = null where generation = $1`}
)

// A listing is a row of pvm.commits.
type listing struct {
	*state
	keys []pstore.Key
}

// A version is a small object as a commit has written it.
type version struct {
	key        pstore.Key
	generation int64
	entry
}

// An offer is one attempt. Once it stands, since has the commits after the snapshot, up to itself.
type offer struct {
	*commit
	pstore.Offer
	since  []listing
	bodies []version
}

var errUnfit = errors.New("the changes need the lock")

// Offer implements pstore.Offering. It takes one round trip to the home, and two to each
// other server that it writes to.
func (s *Store) Offer(o pstore.Offer) (verdict pstore.Verdict, err error) {
	if err := s.changeable(0); err != nil {
		return pstore.Unfit, err
	} else if s.format < format || s.session.newest != nil || s.snapshot.lapsed || o.Count > mostOffered || o.Bytes > mostOfferedBytes {
		return pstore.Unfit, nil
	}
	err = s.persist(context.Background(), func() error {
		verdict, err = (&offer{commit: s.newCommit(true), Offer: o}).make()
		return err
	})
	if err == errUnfit {
		err = nil
	}
	return verdict, err
}

func (o *offer) make() (pstore.Verdict, error) {
	s := o.store
	if err := s.home.connect(); err != nil {
		return pstore.Unfit, err
	}
	mark := s.home.mark
	if err := o.write(o.Changes); err != nil {
		return pstore.Unfit, err
	} else if !slices.ContainsFunc(o.parts, (*part).written) {
		return pstore.Unfit, errUnfit
	}
	if err := o.stage(mark); err != nil {
		o.unstage()
		return pstore.Unfit, err
	} else if s.home.mark != mark || !s.home.conn.Alive() { // so what is staged may have been cleared away
		return pstore.Unfit, errAgain
	}
	err := o.decide()
	if err != nil {
		if unknown := o.findOut(); unknown != nil {
			return pstore.Unfit, unknown
		}
	}
	switch {
	case o.done:
		o.apply()
		o.adopt()
		return pstore.Taken, nil
	case err == nil:
		o.unstage()
		return pstore.Overtaken, nil
	}
	if o.unstage(); wire.Code(err) == lockNotGiven { // Lock waits its turn, and can say for whom
		return pstore.Unfit, errUnfit
	}
	return pstore.Unfit, s.home.named(err)
}

// reads returns the argument for those, and for the keys that are written.
func (o *offer) reads() wire.Arg {
	keys := slices.Clone(o.keys)
	for key := range o.Reads {
		if keys = append(keys, key); len(keys) > 4*mostReads {
			break
		}
	}
	count := len(keys)
	slices.Sort(keys)
	if keys = slices.Compact(keys); count > 4*mostReads || len(keys) > mostReads {
		return wire.NullInts()
	}
	return wire.Ints(keys)
}

func (o *offer) decide() error {
	s, was := o.store, o.store.snapshot.state
	var claims, servers, spare []int64
	for _, group := range o.Groups {
		claims = append(claims, claimSigns+int64(group))
	}
	for _, p := range o.parts {
		if p.written() {
			servers = append(servers, int64(p.number))
		}
	}
	if len(s.session.pins) > sparePins {
		spare = s.takeSparePins()
	}
	s.home.conn.Queue(callOffer, nil, append([]wire.Arg{
		wire.Int(was.generation), o.reads(), wire.Ints(claims), wire.Ints(spare),
		wire.Int(o.next.token), wire.Int(o.next.bytes - was.bytes), o.listed(), wire.Ints(servers),
	}, o.parts[0].takeBatch()...)...)
	if o.queueSince(); s.wantsBodies {
		s.home.conn.Queue(selectBodies, func(r wire.Row) {
			key, e := entryOf(r)
			o.bodies = append(o.bodies, version{key, r.Int(3), e})
		}, wire.Int(was.generation), wire.Int(mostBodies))
	}
	if err := s.home.conn.Wait(); err != nil {
		o.done, o.bodies = false, nil
		return err
	} else if o.done {
		s.session.pins = append(s.session.pins, o.next.generation)
	}
	return nil
}

// queueSince queues the reading of the commits since the snapshot, and sets done if this is among them.
func (o *offer) queueSince() {
	o.since, o.done = nil, false
	o.store.home.conn.Queue(selectSince, func(r wire.Row) {
		if !o.done {
			l := listing{state: stateOf(r)}
			l.keys, _ = wire.AppendInts(l.keys, r[8])
			if o.since = append(o.since, l); l.token == o.next.token {
				o.next, o.done = l.state, true
			}
		}
	}, wire.Int(o.store.snapshot.generation), wire.Int(mostPassed+1), wire.Int(o.next.token), wire.Bool(o.spans()))
}

// findOut learns whether an offer was taken, when its call has met an error, and if so makes it
// durable. A new connection waits for the old one to end, so the answer is final.
func (o *offer) findOut() error {
	s, conn := o.store, o.store.home.conn
	err := s.insist(func() error {
		o.queueSince()
		switch err := s.home.conn.Wait(); {
		case err != nil:
			return err
		case len(o.since) > 0 && o.since[0].generation != s.snapshot.generation+1:
			return errors.New("the record of it has been cleared away")
		case !o.done:
			return nil
		case s.home.conn == conn:
			conn.Close() // since it is not known which pins it has
			return errAgain
		}
		if err := s.home.conn.Run(vouch, nil, wire.Int(o.next.generation)); err != nil {
			return err
		}
		return s.repin(o.next)
	})
	return s.giveUpAfter(err)
}

// adopt moves the snapshot to the offer's state, past the others.
func (o *offer) adopt() {
	s, passed := o.store, o.since[:len(o.since)-1]
	w, latest := s.snapshot, map[pstore.Key]int64{}
	s.wantsBodies = false
	for _, l := range passed {
		for _, key := range l.keys {
			if latest[key] = l.generation; w.cache.has(key) {
				w.cache.put(key, changed)
				s.wantsBodies = true
			}
		}
	}
	for _, v := range o.bodies {
		if latest[v.key] == v.generation && w.cache.has(v.key) {
			w.cache.put(v.key, v.entry)
		}
	}
	w.moveTo(o.next, o.policies, o.written)
	s.commits++
	for key := range latest {
		o.Passed(key)
	}
}
