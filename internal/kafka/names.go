package kafka

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"strconv"
	"strings"
)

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
