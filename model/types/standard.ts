import type { NodeTypeDefinition } from "./definition.js";
import { parseCnd } from "./parse-cnd.js";

/** The built-in node types: those that JCR 2.0 defines, and those of ModeShape that people's files extend. */
const STANDARD_CND = `
[nt:base] abstract
  - jcr:primaryType (name) mandatory autocreated protected compute
  - jcr:mixinTypes (name) protected multiple compute

[nt:unstructured] orderable
  - * (undefined)
  - * (undefined) multiple
  + * (nt:base) = nt:unstructured sns version

// Files and folders

[nt:hierarchyNode] > mix:created abstract

[nt:folder] > nt:hierarchyNode
  + * (nt:hierarchyNode) version

// A file holds its own bytes. One from a JCR repository keeps them in jcr:content, so neither is mandatory.
[nt:file] > nt:hierarchyNode, mix:mimeType, mix:lastModified primaryitem jcr:data
  - jcr:data (binary)
  + jcr:content (nt:base)

[nt:linkedFile] > nt:hierarchyNode primaryitem jcr:content
  - jcr:content (reference) mandatory

// Referenceable as in JCR 1.0, because many exports give it a jcr:uuid.
[nt:resource] > mix:mimeType, mix:lastModified, mix:referenceable primaryitem jcr:data
  - jcr:data (binary) mandatory

// Other content

[nt:address]
  - jcr:protocol (string)
  - jcr:host (string)
  - jcr:port (string)
  - jcr:repository (string)
  - jcr:workspace (string)
  - jcr:path (path)
  - jcr:id (weakreference)

[nt:query]
  - jcr:statement (string)
  - jcr:language (string)

// Mixins

[mix:referenceable] mixin
  - jcr:uuid (string) mandatory autocreated protected initialize

[mix:shareable] > mix:referenceable mixin

[mix:created] mixin
  - jcr:created (date) autocreated protected
  - jcr:createdBy (string) autocreated protected

[mix:lastModified] mixin
  - jcr:lastModified (date) autocreated
  - jcr:lastModifiedBy (string) autocreated

[mix:mimeType] mixin
  - jcr:mimeType (string)
  - jcr:encoding (string)

[mix:title] mixin
  - jcr:title (string)
  - jcr:description (string)

[mix:language] mixin
  - jcr:language (string)

[mix:etag] mixin
  - jcr:etag (string) autocreated protected

[mix:lockable] mixin
  - jcr:lockOwner (string) protected ignore
  - jcr:lockIsDeep (boolean) protected ignore

[mix:lifecycle] mixin
  - jcr:lifecyclePolicy (reference) protected initialize
  - jcr:currentLifecycleState (string) protected initialize

// Versions

[mix:simpleVersionable] mixin
  - jcr:isCheckedOut (boolean) = 'true' mandatory autocreated protected ignore

// JCR makes the first three mandatory, but they point into a history that an export leaves behind.
[mix:versionable] > mix:simpleVersionable, mix:referenceable mixin
  - jcr:versionHistory (reference) protected ignore < 'nt:versionHistory'
  - jcr:baseVersion (reference) protected ignore < 'nt:version'
  - jcr:predecessors (reference) protected multiple ignore < 'nt:version'
  - jcr:mergeFailed (reference) protected multiple abort < 'nt:version'
  - jcr:activity (reference) protected < 'nt:activity'
  - jcr:configuration (reference) protected ignore < 'nt:configuration'

[nt:versionHistory] > mix:referenceable
  - jcr:versionableUuid (string) mandatory autocreated protected abort
  - jcr:copiedFrom (weakreference) protected abort < 'nt:version'
  + jcr:rootVersion (nt:version) = nt:version mandatory autocreated protected abort
  + jcr:versionLabels (nt:versionLabels) = nt:versionLabels protected abort
  + * (nt:version) = nt:version protected abort

[nt:versionLabels]
  - * (reference) protected abort < 'nt:version'

[nt:version] > mix:referenceable
  - jcr:created (date) mandatory autocreated protected abort
  - jcr:predecessors (reference) protected multiple abort < 'nt:version'
  - jcr:successors (reference) protected multiple abort < 'nt:version'
  - jcr:activity (reference) protected abort < 'nt:activity'
  + jcr:frozenNode (nt:frozenNode) protected abort

[nt:frozenNode] > mix:referenceable orderable
  - jcr:frozenPrimaryType (name) mandatory autocreated protected abort
  - jcr:frozenMixinTypes (name) protected multiple abort
  - jcr:frozenUuid (string) mandatory autocreated protected abort
  - * (undefined) protected abort
  - * (undefined) protected multiple abort
  + * (nt:base) protected sns abort

[nt:versionedChild]
  - jcr:childVersionHistory (reference) mandatory autocreated protected abort < 'nt:versionHistory'

[nt:activity] > mix:referenceable
  - jcr:activityTitle (string) mandatory autocreated protected

[nt:configuration] > mix:versionable
  - jcr:root (reference) mandatory autocreated protected

// Node types as content

[nt:nodeType]
  - jcr:nodeTypeName (name) mandatory protected
  - jcr:supertypes (name) protected multiple
  - jcr:isAbstract (boolean) mandatory protected
  - jcr:isQueryable (boolean) mandatory protected
  - jcr:isMixin (boolean) mandatory protected
  - jcr:hasOrderableChildNodes (boolean) mandatory protected
  - jcr:primaryItemName (name) protected
  + jcr:propertyDefinition (nt:propertyDefinition) = nt:propertyDefinition protected sns
  + jcr:childNodeDefinition (nt:childNodeDefinition) = nt:childNodeDefinition protected sns

[nt:propertyDefinition]
  - jcr:name (name) protected
  - jcr:autoCreated (boolean) mandatory protected
  - jcr:mandatory (boolean) mandatory protected
  - jcr:protected (boolean) mandatory protected
  - jcr:onParentVersion (string) mandatory protected
    < 'COPY', 'VERSION', 'INITIALIZE', 'COMPUTE', 'IGNORE', 'ABORT'
  - jcr:requiredType (string) mandatory protected
    < 'STRING', 'URI', 'BINARY', 'LONG', 'DOUBLE', 'DECIMAL', 'BOOLEAN', 'DATE', 'NAME', 'PATH',
      'REFERENCE', 'WEAKREFERENCE', 'UNDEFINED'
  - jcr:valueConstraints (string) protected multiple
  - jcr:defaultValues (undefined) protected multiple
  - jcr:multiple (boolean) mandatory protected
  - jcr:availableQueryOperators (name) mandatory protected multiple
  - jcr:isFullTextSearchable (boolean) mandatory protected
  - jcr:isQueryOrderable (boolean) mandatory protected

[nt:childNodeDefinition]
  - jcr:name (name) protected
  - jcr:autoCreated (boolean) mandatory protected
  - jcr:mandatory (boolean) mandatory protected
  - jcr:protected (boolean) mandatory protected
  - jcr:onParentVersion (string) mandatory protected
    < 'COPY', 'VERSION', 'INITIALIZE', 'COMPUTE', 'IGNORE', 'ABORT'
  - jcr:requiredPrimaryTypes (name) = 'nt:base' mandatory protected multiple
  - jcr:defaultPrimaryType (name) protected
  - jcr:sameNameSiblings (boolean) mandatory protected

// ModeShape

[mode:root] > nt:unstructured, mix:referenceable orderable

[mode:resource] > mix:mimeType, mix:lastModified primaryitem jcr:data
  - jcr:data (binary) mandatory

[mode:derived] mixin
  - mode:derivedFrom (path)
  - mode:derivedAt (date)

[mode:hashed] mixin
  - mode:sha1 (string)

[mode:publishArea] > mix:title mixin

// Storage hints in ModeShape. Here any node can have many children.
[mode:unorderedCollection] mixin abstract
[mode:unorderedTinyCollection] > mode:unorderedCollection mixin
[mode:unorderedSmallCollection] > mode:unorderedCollection mixin
[mode:unorderedLargeCollection] > mode:unorderedCollection mixin
[mode:unorderedHugeCollection] > mode:unorderedCollection mixin
`;

let parsed: readonly NodeTypeDefinition[] | undefined;

export function standardTypes(): readonly NodeTypeDefinition[] {
  return (parsed ??= parseCnd(STANDARD_CND, "the built-in types").types);
}
