package kafka

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"os"
	"regexp"
	"strconv"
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

// CheckBrokers reports a list of addresses that is empty or malformed.
func CheckBrokers(brokers []string) error {
	if len(brokers) == 0 {
		return errors.New("name at least one broker, as host:port")
	}
	for i, broker := range brokers {
		if strings.Contains(broker, "@") { // it may hold a password, so it is not quoted
			return fmt.Errorf("broker %d is not host:port; credentials belong in the SASL settings", i+1)
		}
		_, port, err := net.SplitHostPort(broker)
		if err == nil {
			_, err = strconv.ParseUint(port, 10, 16)
		}
		if err != nil {
			return fmt.Errorf("broker %q is not host:port", broker)
		}
	}
	return nil
}

var topicName = regexp.MustCompile(`^[A-Za-z0-9._-]{1,249}$`)

// CheckTopic reports a name that Kafka does not allow.
func CheckTopic(topic string) error {
	if topic == "" {
		return errors.New("name a topic")
	}
	if !topicName.MatchString(topic) || topic == "." || topic == ".." {
		return fmt.Errorf("%q is not a topic name: use at most 249 letters, digits, dots, dashes and underscores", topic)
	}
	return nil
}
