package main

import (
	"fmt"
	"math"

	pb "example.com/graftway-read/gen/graftway/v1"
	"google.golang.org/protobuf/proto"
)

// plain turns a value into what encoding/json prints. A long stays an int64, and so stays exact.
func plain(value *pb.Value) (any, error) {
	switch kind := value.GetKind().(type) {
	case *pb.Value_NullValue:
		return nil, nil
	case *pb.Value_StringValue:
		return kind.StringValue, nil
	case *pb.Value_LongValue:
		return kind.LongValue, nil
	case *pb.Value_DoubleValue:
		if math.IsNaN(kind.DoubleValue) || math.IsInf(kind.DoubleValue, 0) {
			return fmt.Sprint(kind.DoubleValue), nil
		}
		return kind.DoubleValue, nil
	case *pb.Value_DecimalValue:
		return kind.DecimalValue, nil
	case *pb.Value_BooleanValue:
		return kind.BooleanValue, nil
	case *pb.Value_DateValue:
		return kind.DateValue.AsTime(), nil
	case *pb.Value_BinaryValue:
		return map[string]uint64{"size": kind.BinaryValue.GetSize()}, nil
	case *pb.Value_NameValue:
		return kind.NameValue, nil
	case *pb.Value_PathValue:
		return kind.PathValue, nil
	case *pb.Value_UriValue:
		return kind.UriValue, nil
	case *pb.Value_ReferenceValue:
		return kind.ReferenceValue, nil
	case *pb.Value_WeakReferenceValue:
		return kind.WeakReferenceValue, nil
	case *pb.Value_TaggedValue:
		return kind.TaggedValue.GetText(), nil
	case *pb.Value_ListValue:
		return plainList(kind.ListValue.GetValues())
	case *pb.Value_ObjectValue:
		return plainFields(kind.ObjectValue.GetFields())
	case *pb.Value_NestedValue:
		// Every 24th level of nesting arrives serialized, to stay within the limits of protobuf parsers.
		inner := &pb.Value{}
		if err := proto.Unmarshal(kind.NestedValue, inner); err != nil {
			return nil, err
		}
		return plain(inner)
	default:
		return nil, fmt.Errorf("a value is of a type that these stubs do not know: generate them again")
	}
}

func plainList(values []*pb.Value) ([]any, error) {
	items := make([]any, len(values))
	for i, value := range values {
		item, err := plain(value)
		if err != nil {
			return nil, err
		}
		items[i] = item
	}
	return items, nil
}

func plainFields(fields map[string]*pb.Value) (map[string]any, error) {
	items := make(map[string]any, len(fields))
	for name, value := range fields {
		item, err := plain(value)
		if err != nil {
			return nil, err
		}
		items[name] = item
	}
	return items, nil
}
