package kafka

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/segmentio/kafka-go/sasl/scram"
)

// LoadTLS builds TLS settings from PEM files. With no CA file it trusts the system's roots.
func LoadTLS(caFile, certFile, keyFile, serverName string) (*tls.Config, error) {
	config := &tls.Config{ServerName: serverName, MinVersion: tls.VersionTLS12}
	if caFile != "" {
		pem, err := os.ReadFile(caFile)
		if err != nil {
			return nil, err
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("%s holds no PEM certificate", caFile)
		}
	}
	if (certFile == "") != (keyFile == "") {
		return nil, errors.New("a client certificate needs both its certificate file and its key file")
	}
	if certFile != "" {
		pair, err := tls.LoadX509KeyPair(certFile, keyFile)
		if err != nil {
			return nil, fmt.Errorf("client certificate %s: %w", certFile, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// NewSASL returns the mechanism plain, scram-sha-256 or scram-sha-512. No error holds the password.
func NewSASL(mechanism, username, password string) (sasl.Mechanism, error) {
	var hash scram.Algorithm
	switch strings.ToLower(mechanism) {
	case "plain":
	case "scram-sha-256":
		hash = scram.SHA256
	case "scram-sha-512":
		hash = scram.SHA512
	default:
		return nil, fmt.Errorf("unknown SASL mechanism %q: use plain, scram-sha-256 or scram-sha-512", mechanism)
	}
	if username == "" || password == "" {
		return nil, errors.New("SASL needs a user name and a password")
	}
	if hash == nil {
		return plain.Mechanism{Username: username, Password: password}, nil
	}
	m, err := scram.Mechanism(hash, username, password)
	if err != nil { // its text quotes the password
		return nil, errors.New("the SASL user name or password holds a character that SCRAM forbids")
	}
	return m, nil
}
