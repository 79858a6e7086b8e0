package directory

import (
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"

	"github.com/pvm/pvm/internal/fault"
)

// A Password is the record of one. It is empty for the empty password. Otherwise it is a count of
// iterations (four bytes, little-endian), a salt, and PBKDF2-HMAC-SHA256 of the
// password with those.
type Password string

const (
	iterations    = 600_000
	maxIterations = 64 * iterations
	countSize     = 4
	saltSize      = 16
)

// NewPassword returns the record of a password.
func NewPassword(password string) Password {
	if password == "" {
		return ""
	}
	salt := make([]byte, saltSize)
	rand.Read(salt)
	count := binary.LittleEndian.AppendUint32(nil, iterations)
	return Password(string(count) + string(salt) + string(hashPassword(password, salt, iterations)))
}

// Accepts reports whether this is the record of the password.
func (r Password) Accepts(password string) bool {
	if r == "" || password == "" {
		return r == "" && password == ""
	}
	record := []byte(r)
	if len(record) != countSize+saltSize+sha256.Size || binary.LittleEndian.Uint32(record) > maxIterations {
		fault.Throwf(fault.Damaged, "the store is damaged: a password's record is malformed")
	}
	hash := hashPassword(password, record[countSize:][:saltSize], int(binary.LittleEndian.Uint32(record)))
	return subtle.ConstantTimeCompare(hash, record[countSize+saltSize:]) == 1
}

func hashPassword(password string, salt []byte, iterations int) []byte {
	hash, err := pbkdf2.Key(sha256.New, password, salt, iterations, sha256.Size)
	fault.Check(err)
	return hash
}
