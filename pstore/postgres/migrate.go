package postgres

import (
	"cmp"
	"context"
	"errors"

	"github.com/pvm/pvm/pstore/postgres/internal/wire"
)

// toVersion2 is what version 2 of the schema adds. A new store is made as version 1, and given this.
var toVersion2 = [...]string{
	// A table that is published for logical replication cannot be updated without one.
	`alter table pvm.server add primary key (number)`,
	`alter table pvm.commits
		add keys    bigint[], -- those that it wrote, or null if an offer may not pass it
		add pending boolean   -- null unless it is an offer that may not be durable yet`,
	`create table pvm.staged (
		token bigint, -- of an offer that has not been applied here
		key   bigint,
		mark  bigint not null, -- of its writer's connection to the home
		refs  bigint[] not null,
		data  bytea not null,
		primary key (token, key)
	)`,
	`create table pvm.snapshots (
		name       bytea primary key,
		generation bigint not null,
		taken      bigint not null -- in nanoseconds since 1970
	)`,
	offerProcedure,
	// The new tables are for the same roles as the old.
	`do $$ declare g record; owner text; begin
		for g in select a.privilege_type, case a.grantee when 0 then 'public' else a.grantee::regrole::text end as role
			from pg_class, aclexplode(relacl) a where oid = 'pvm.versions'::regclass
		loop
			execute format('grant %s on pvm.staged, pvm.snapshots to %s', g.privilege_type, g.role);
		end loop;
		select relowner::regrole::text into owner from pg_class where oid = 'pvm.versions'::regclass and relowner::regrole::text <> current_user::regrole::text;
		if found then
			execute format('alter table pvm.staged owner to %1$s; alter table pvm.snapshots owner to %1$s; alter procedure pvm.offer owner to %1$s', owner);
		end if;
	end $$`,
	`update pvm.server set format = 2`,
}

// migrate brings the schema up to date, if this role may, every server can be reached, and no other
// client has the store open: those would not know of pending commits. Until then the store is used as
// it is. The home comes last, and its version is the store's.
func (s *Store) migrate() error {
	if s.session.readOnly {
		return nil
	}
	if err := s.tryLock(context.Background(), func() {}); err != nil || !s.session.holding {
		return err
	}
	defer s.Unlock()
	var behind []*server
	for _, v := range s.servers {
		if v.number > 0 && v.connect() != nil {
			return nil
		}
		id, err := v.identify()
		if err != nil || !id.owned {
			return v.named(err)
		} else if id.format < format {
			behind = append(behind, v)
		} else if v.number == 0 {
			s.format = format
			return nil
		}
	}
	// With the tables locked, no client can be between reading a state and pinning it.
	home, alone := s.home.conn, false
	home.Queue(beginTransaction, nil)
	home.Queue(wire.Statement{SQL: `lock table pvm.server, pvm.commits`}, nil)
	err := home.Run(wire.Statement{SQL: `select not exists (select from ` + advisorySQL + ` where id between $1 and $2)`},
		func(r wire.Row) { alone = r.Bool(0) }, wire.Int(pinLocks), wire.Int(claimLocks-1))
	for _, v := range append(behind[1:], s.home) {
		if err == nil && alone {
			err = v.named(v.migrate())
		}
	}
	if err = cmp.Or(err, home.Run(commitTransaction, nil)); err == nil && alone {
		s.format = format
	} else if wire.Code(err) == lockNotGiven || errors.Is(err, errAgain) {
		s.disconnectOthers()
		return home.Run(wire.Statement{SQL: `rollback`}, nil)
	}
	return err
}

func (v *server) migrate() error {
	if v.number > 0 {
		if err := v.settleAll(); err != nil {
			return err
		}
	}
	v.queueVersion2()
	return v.conn.Wait()
}

func (v *server) queueVersion2() {
	for _, statement := range toVersion2 {
		v.conn.Queue(wire.Statement{SQL: statement}, nil)
	}
}
