package wire

import (
	"context"

	"github.com/jackc/pgx/v5/pgconn"
)

// Listen makes a connection, runs some statements on it, calls ready, and then calls heard with the
// payload of each notification. It returns when the connection is lost, or ctx ends.
func Listen(ctx context.Context, config *pgconn.Config, statements string, ready func(), heard func(payload string)) error {
	config = config.Copy()
	config.OnNotification = func(_ *pgconn.PgConn, n *pgconn.Notification) { heard(n.Payload) }
	pg, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer (&Conn{pg: pg}).Close()
	if err = pg.Exec(ctx, statements).Close(); err == nil {
		ready()
	}
	for err == nil {
		err = pg.WaitForNotification(ctx)
	}
	return err
}
